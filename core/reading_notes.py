"""What readers left out, guessed or found wild, on its way to the result that rests on it.

Methods read tables and runs in many places. Whoever makes a result collects here, so that none can forget to tell.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class ReadingNotes:
    remarks: list[str | Callable[[], str]] = field(default_factory=list)
    wild: list[str] = field(default_factory=list)
    was_examined: bool = False  # some readings were looked through for wild ones
    simulated: bool = False  # a table was the export of a simulated run

    @property
    def texts(self) -> list[str]:
        return list(dict.fromkeys(filter(None, (each if isinstance(each, str) else each() for each in self.remarks))))


_collected: ContextVar[ReadingNotes | None] = ContextVar("reading notes", default=None)


@contextmanager
def collecting() -> Iterator[ReadingNotes]:
    token = _collected.set(notes := ReadingNotes())
    try:
        yield notes
    finally:
        _collected.reset(token)


def note(remark: str | Callable[[], str]) -> None:
    """A function is asked once the result is made, and may then have nothing to say."""
    if notes := _collected.get():
        notes.remarks.append(remark)


def withdraw(wild: str) -> None:
    """For a method that finds a use for such a reading after all."""
    if (notes := _collected.get()) and wild in notes.wild:
        notes.wild.remove(wild)


def simulated() -> None:
    if notes := _collected.get():
        notes.simulated = True


def examined(*wild: str) -> None:
    """Readings were looked through, and these were found."""
    if notes := _collected.get():
        notes.was_examined = True
        notes.wild += wild
