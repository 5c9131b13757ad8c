"""A record of the bytes on a link, for finding faults."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

from thermobench.core.bench.clock import Clock
from thermobench.drivers.links.transport import Link, reason

NOT_OPENED = "not opened"
LARGEST = 5_000_000  # bytes in the log, and in the one before it


class _Handler(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk must not stop an instrument, nor fill the recorder's own log with complaints."""


class WireLog:
    def __init__(self, path: Path, clock: Clock, largest: int = LARGEST) -> None:
        """With `largest` at 0 it grows without limit."""
        self._handler = _Handler(path, maxBytes=largest, backupCount=1, encoding="utf-8", delay=True)
        self._clock = clock

    def note(self, text: str) -> None:
        moment = datetime.fromtimestamp(self._clock.utc(), UTC).isoformat(timespec="milliseconds")
        self._handler.handle(logging.makeLogRecord({"msg": f"{moment} {text}"}))

    def tap(self, opener: Callable[[], Link]) -> Link:
        try:
            link = opener()
        except OSError as error:
            self.note(f"! {NOT_OPENED}: {reason(error)}")
            raise
        self.note("! opened")
        return _Tap(link, self)

    def close(self) -> None:
        try:
            self._handler.close()
        except OSError:  # what could not be written is still in its buffer
            return


class _Tap:
    def __init__(self, link: Link, log: WireLog) -> None:
        self._link, self._log = link, log

    def write(self, data: bytes) -> None:
        self._log.note(f"> {_escaped(data)}")
        self._link.write(data)

    def read(self, timeout: float) -> bytes:
        if data := self._link.read(timeout):
            self._log.note(f"< {_escaped(data)}")
        return data

    def close(self) -> None:
        self._link.close()
        self._log.note("! closed")


def _escaped(data: bytes) -> str:
    return data.decode("latin-1").encode("unicode_escape").decode()
