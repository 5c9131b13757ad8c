"""Errors whose text is written for the operator: the place, the cause and the mend."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager


class BenchError(Exception):
    """Something could not be done. Commands print the text and exit with `status`."""

    status = 1


class InputError(BenchError, ValueError):
    """What the user wrote or typed is wrong. As a ValueError, it can be raised inside a validator."""

    status = 2


class InstrumentError(BenchError):
    """An instrument is absent, silent or out of step. Its link is not trusted until it is connected again."""


class RefusalError(InstrumentError):
    """An instrument understood a command and refused it. Its link is sound."""


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else the choices."""
    from difflib import get_close_matches

    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(word[:80].casefold(), names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    if not names:
        return "there are none to choose from"
    return f"choose from {first_few(list(names.values()), 16)}"


def require(place: str, kind: str, name: str, known: Iterable[str]) -> None:
    if name not in (names := list(known)):
        raise InputError(f"{place}: there is no {kind} '{name}'; {suggest(name, names)}")


def first_few(names: Sequence[str], most: int, parted_by: str = ", ") -> str:
    """Like "a, b and 3 more", so that a message stays short whatever it lists."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return parted_by.join(names[:most]) + more
