"""A transcript: what was asked of a driver, the bytes on its wire, and what it made of them.

It is a wire log with three more kinds of line, each of JSON: `@` begins a driver, `?` is a call, and `=` its outcome.
Played back, it holds any later driver to what a real instrument answered.
"""

import json
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from thermobench.core.bench import interfaces
from thermobench.core.bench.clock import Clock, VirtualClock
from thermobench.core.config.instruments import Instrument
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import BenchError, InputError, InstrumentError, RefusalError, at
from thermobench.core.files.text import read_text
from thermobench.drivers.instruments.catalogue import make_driver
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.transport import Link
from thermobench.drivers.links.wire_log import NOT_OPENED, WireLog

_FORMAT = 1
_LARGEST = 100_000_000
_INTERFACES = (interfaces.Instrument, interfaces.Scanner, interfaces.Readout, interfaces.Source, interfaces.Watched)
_METHODS = {name: method for each in _INTERFACES for name, method in vars(each).items() if name[0] != "_"}
del _METHODS["watchdog_time"]  # it asks the instrument nothing


def _json(value: object) -> str:
    return json.dumps(to_jsonable_python(value))


def _outcome(call: Callable[[], object]) -> tuple[dict[str, object], InstrumentError | None]:
    """The wording of an error may change, so only its kind is kept."""
    try:
        return {"gave": call()}, None
    except InstrumentError as error:
        return {"raised": "refusal" if isinstance(error, RefusalError) else "lost"}, error


def transcribed_driver(
    keys: Instrument, connection: Connection, clock: Clock, link: Callable[[], Link] | None, log: WireLog
) -> interfaces.Instrument:
    """The driver itself, with each of its methods wrapped. What one of them asks of another is not noted."""
    driver = make_driver(keys.model, replace(connection, log=log), clock, link)
    settings = {each.name: getattr(connection, each.name) for each in fields(connection) if each.name != "log"}
    settings["protocol"] = connection.protocol and connection.protocol.model_dump(exclude_unset=True)
    heading = [_json({"format": _FORMAT, "model": keys.model, "connection": settings})]
    under_way: list[str] = []

    def noted(name: str, method: Callable[..., object], *arguments: object) -> object:
        if under_way or (heading and name == "close"):
            return method(*arguments)
        if heading:
            log.note(f"@ {heading.pop()}")
        log.note(f"? {_json([name, *arguments])}")
        under_way.append(name)
        try:
            outcome, error = _outcome(partial(method, *arguments))
        finally:
            under_way.clear()
        log.note(f"= {_json(outcome)}")
        if error:
            raise error
        return outcome["gave"]

    for name in filter(partial(hasattr, driver), _METHODS):
        setattr(driver, name, partial(noted, name, getattr(driver, name)))
    return driver


@dataclass(frozen=True)
class _Line:
    number: int
    utc: float
    kind: str
    text: str

    @property
    def data(self) -> bytes:
        return self.text.encode("latin-1").decode("unicode_escape").encode("latin-1")


class _DifferenceError(BenchError):
    pass


class _Playback:
    """A link that expects what was sent then, and answers as the instrument did."""

    def __init__(self) -> None:
        self.lines: deque[_Line] = deque()  # of one call

    def open(self) -> Link:
        if self.lines and self.lines[0].kind == "!":
            raise OSError(self.lines.popleft().text)
        return self

    def write(self, data: bytes) -> None:
        if not self.lines or self.lines[0].kind != ">" or self.lines[0].data != data:
            then = f"line {self.lines[0].number} has {self.lines[0].text}" if self.lines else "nothing more was sent"
            raise _DifferenceError(f"the driver now sends {data!r}, where {then}")
        self.lines.popleft()

    def read(self, timeout: float) -> bytes:
        return self.lines.popleft().data if self.lines and self.lines[0].kind == "<" else b""

    def close(self) -> None:
        """There is nothing to release."""


def replay(path: Path) -> str:
    """Raises at the first call in which today's driver sends or gives anything else."""
    calls, models, link = 0, [], _Playback()
    driver: interfaces.Instrument | None = None
    with at(path):
        for first, *wire, last in _calls(path):
            try:
                if first.kind == "@":
                    clock = VirtualClock(first.utc)
                    model, driver = _driver_of(json.loads(first.text), clock, link)
                    models.append(model)
                    continue
                if driver is None:
                    raise InputError("no line before it names the model")
                clock.sleep(max(first.utc - clock.utc(), 0.0))
                link.lines = deque(wire)
                _repeat(driver, json.loads(first.text), json.loads(last.text), link)
            except _DifferenceError as error:
                raise BenchError(f"{path}: line {first.number}: it DIFFERS: {error}") from None
            except (ValueError, KeyError, TypeError, AttributeError, ValidationError, InputError) as error:
                raise InputError(f"line {first.number}: it cannot be played ({str(error)[:200]})") from None
            calls += 1
        if not calls:
            raise InputError("it holds no call of a driver; name a .transcript file that `commission` wrote")
    return f"{path}: the driver of {', '.join(dict.fromkeys(models))} repeats all {calls} calls as they were recorded."


def _driver_of(heading: dict[str, Any], clock: Clock, link: _Playback) -> tuple[str, interfaces.Instrument]:
    if heading["format"] > _FORMAT:
        raise InputError(f"it has format {heading['format']}, and this program reads {_FORMAT}; upgrade it")
    settings = heading["connection"]
    protocol = settings["protocol"] and TextProtocol.read(settings["protocol"])
    connection = Connection(**settings | {"cards": tuple(settings["cards"]), "protocol": protocol})
    return heading["model"], make_driver(heading["model"], connection, clock, link.open)


def _repeat(driver: interfaces.Instrument, call: list[Any], expected: object, link: _Playback) -> None:
    name, *written = call
    kinds = [kind for key, kind in _METHODS[name].__annotations__.items() if key != "return"]
    if len(written) != len(kinds):
        raise InputError(f"{name} takes {len(kinds)} arguments")
    arguments = [TypeAdapter(kind).validate_python(each) for kind, each in zip(kinds, written, strict=True)]
    outcome, error = _outcome(partial(getattr(driver, name), *arguments))
    if json.loads(found := _json(outcome)) != expected:
        raise _DifferenceError(
            f"{name} now ends with {error or found}, where the transcript has {json.dumps(expected)}"
        )
    if unsent := [line for line in link.lines if line.kind == ">"]:
        raise _DifferenceError(f"the driver no longer sends {unsent[0].text}")


def _calls(path: Path) -> Iterator[Sequence[_Line]]:
    """Each call with its wire and its outcome, and each `@` twice. A call that a kill cut short is left out."""
    call: list[_Line] = []
    for number, text in enumerate(read_text(path, _LARGEST).split("\n"), 1):
        if not text.strip() or text.startswith("#"):
            continue
        try:
            moment, kind, rest = text.removesuffix("\r").split(" ", 2)
            line = _Line(number, datetime.fromisoformat(moment).timestamp(), kind, rest)
        except ValueError:
            raise InputError(f"line {number}: it is no line of a transcript") from None
        if kind == "@":
            yield line, line
        elif kind == "?":
            call = [line]
        elif kind == "=" and call:
            yield [*call, line]
            call = []
        elif call and (kind != "!" or rest.startswith(NOT_OPENED)):
            call.append(line)
