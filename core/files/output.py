"""Writing a file so that it is whole or not there, and never replaces another unasked."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex

from thermobench.core.errors import BenchError, InputError


def _taken(path: Path) -> InputError:
    return InputError(f"{path}: this file exists already; choose another name, or add --force")


def require_free(path: Path, replace: bool = False) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is a folder or a device; give a file's name")
    if os.path.lexists(path) and not replace:
        raise _taken(path)
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: there is no such folder; make it first")


@contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """Yields a scratch path beside `path`, which takes its place once all is written."""
    require_free(path, replace)
    scratch = path.with_name(f".{token_hex(4)}-{path.name[-50:]}")
    try:
        yield scratch
        with scratch.open("r+b") as written:  # Windows syncs only what is open for writing
            os.fsync(written.fileno())
        if replace:
            with suppress(OSError):
                shutil.copymode(path, scratch)
            scratch.replace(path)
        else:
            _claim(path, scratch)
    except OSError as error:
        raise BenchError(f"{path}: it could not be written: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _claim(path: Path, scratch: Path) -> None:
    """Unlike a renaming, a link fails where someone else has taken the name meanwhile."""
    try:
        os.link(scratch, path)
    except OSError:
        if os.path.lexists(path):
            raise _taken(path) from None
        scratch.replace(path)  # a memory stick has no links
