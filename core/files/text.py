"""Text and TOML files as editors and spreadsheets really save them."""

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import tomli

from thermobench.core.errors import InputError, at
from thermobench.core.files.decimal_commas import require_no_decimal_commas
from thermobench.core.files.encodings import encodings_of, spellings

LARGEST_TOML = 1_000_000


@contextmanager
def opened(path: Path, largest: int) -> Iterator[BinaryIO]:
    """Its errors leave the path for the caller to add."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is a folder or a device; give a file's name")
        if path.stat().st_size > largest:
            raise InputError(f"this kind of file may be at most {largest / 1e6:g} MB; is it the right one?")
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError("there is no such file; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("no file can have this name; check it") from None
    with file:
        yield file


def require_one_spelling(text: str, encodings: list[str], mend: str = "save the file as UTF-8") -> None:
    if len(found := spellings(text, encodings)) > 1:
        choices = " or ".join(repr(each[:60]) for each in found)
        raise InputError(f"the file does not tell its code page, so this may be {choices}; {mend}")


def require_intact(text: str, encodings: list[str]) -> None:
    if "\ufffd" in text:
        raise InputError("a character here is damaged; type it again, and save the file as UTF-8")
    require_one_spelling(text, encodings)


def read_text(path: Path, largest: int) -> str:
    with at(path), opened(path, largest) as file:
        content = file.read()
        encodings = encodings_of(content)
        text = content.decode(encodings[0], "replace")
        if "\0" in text:
            raise InputError("this is not a text file; save it as UTF-8 text")
        text = re.sub(r"\r\r?\n?", "\n", text).removesuffix("\x1a").lstrip("\ufeff")
        text = unicodedata.normalize("NFC", text)
        for number, line in enumerate(text.split("\n"), 1):
            if not line.isascii():
                with at(f"line {number}"):
                    _require_legible(line, encodings)
    return text


def _require_legible(line: str, encodings: list[str]) -> None:
    """A comment may be misspelt, but nothing that could reach a report."""
    meant = "".join(re.findall(r"""#.*|("[^"]*"|'[^']*'|.)""", line)).strip()
    require_intact(meant, encodings)


def parse_toml(text: str) -> dict[str, Any]:
    require_no_decimal_commas(text)
    try:
        return tomli.loads(text)
    except RecursionError:
        raise InputError("its brackets are nested too deeply") from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        raise InputError(f"this is not valid TOML: {error}; {_toml_mend(line)}") from None


def _toml_mend(line: str) -> str:
    if re.search("[“”„‘’]", line):
        return 'use straight quotes: "like this"'
    if "\xa0" in line:
        return "it holds a no-break space, as pasted text may; type its spaces again"
    if re.search(r"=\s*-?\d+,\d", line):
        return "write numbers with a decimal point"
    if "\\" in line:
        return "write a path with / or in 'single quotes'"
    return 'text and amounts go in quotes, like scan_period = "10 s", and each key is given once'
