"""Commands and replies as lines of text, on top of a link."""

import re
import time
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeVar

from thermobench.core.bench.clock import Clock
from thermobench.core.errors import InputError, InstrumentError, RefusalError, suggest
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.opening_advice import opening_advice
from thermobench.drivers.links.route import open_route
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link, is_bus, reason, uses_visa

DEFAULT_TIMEOUT = 3.0
LONGEST_REPLY = 16_384
# Stricter than float(), which also takes "nan" and "1_0".
_NUMBER = re.compile(r"[+-]?\d+(?:\.\d*(?:[Ee][+-]?\d\d?)?)?")
_CR_AS_LF = bytes.maketrans(b"\r", b"\n")
_XON_XOFF = b"\x11\x13"
_QUIET = 0.05
_CANCEL = b"\x03"
_BITS_A_BYTE = 11  # at the most, with start, parity and stop
_MOST_CAUTIONS = 20

Answer = TypeVar("Answer")


class SilenceError(InstrumentError):
    """The link is there, but no reply came."""


@dataclass(frozen=True)
class Dialect:
    """What a line must know of the model at its far end."""

    name: str
    serial: SerialSettings
    ending: bytes
    panel: str  # what to look at when it is silent on a serial port; completes "check ..."


class Line:
    """One conversation. Any failure closes the link, so that a late reply cannot answer a later question."""

    def __init__(self, connection: Connection, dialect: Dialect, link: Callable[[], Link] | None = None) -> None:
        self.settings = connection.serial(dialect.serial)
        self.timeout = connection.timeout or DEFAULT_TIMEOUT
        self.cautions: list[str] = []
        self._connection, self._address = connection, connection.address
        self._on_bus = is_bus(connection.address)
        self._dialect = dialect
        self._open_link = partial(open_route, connection, self.settings, self.timeout, link)
        self._link: Link | None = None
        self._buffer = b""
        self._skipped = ""
        self._reply_due = False
        self._identity = ""
        self._roll_call: tuple[str, re.Pattern[str]] | None = None
        self._settled: dict[Hashable, object] = {}

    def open(self) -> None:
        self.close()
        try:
            self._link = self._open_link()
        except OSError as error:
            why = reason(error)
            advice = opening_advice(self._connection.prologix or self._address, why)
            raise self.lost(f"cannot be opened: {why}", advice) from error

    def close(self) -> None:
        link, self._link = self._link, None
        self._buffer = b""
        self._reply_due = False
        if link is not None:
            link.close()

    def close_after(self, commands: Collection[str], clock: Clock) -> None:
        """Last words, such as giving the panel back, if the link is still in step. Never raises."""
        with suppress(InstrumentError):
            for command in commands:
                self.send(command)
                clock.sleep(self.sending_time(command) + _QUIET)  # closing a port drops what has not left yet
        self.close()

    def sending_time(self, command: str) -> float:
        """Seconds from a write, which returns at once, until the last byte is on a serial line."""
        return _BITS_A_BYTE * (len(command) + len(self._dialect.ending)) / self.settings.baud

    def write(self, data: bytes) -> None:
        """Bytes as they are, for control characters."""
        link = self._in_step()
        try:
            link.write(data)
        except OSError as error:
            raise self._broken(error) from error

    def cancel(self) -> None:
        """Ctrl-C, which stops a meter's work and drops its output. On a bus, opening the link has done that."""
        if not self._on_bus:
            self.write(_CANCEL + self._dialect.ending)

    def send(self, command: str) -> None:
        """A command that has no reply."""
        self.write(_encoded(command, self._dialect.ending))

    def query(self, command: str, *, extra_time: float = 0.0, skip: Callable[[str], object] | None = None) -> str:
        """The reply to a command, passing over any lines that `skip` picks out."""
        self.write(_encoded(command, self._dialect.ending))
        if (reply := self._receive(self.timeout + extra_time, skip)) is None:
            raise self._silent(command, self.timeout + extra_time)
        return reply

    def more(self, command: str, *, extra_time: float = 0.0, skip: Callable[[str], object] | None = None) -> str:
        """The next line of the reply to a command that has been sent."""
        timeout = self.timeout + extra_time
        if (reply := self._receive(timeout, skip)) is None:
            raise self._silent(command, timeout)
        return reply

    def number(self, command: str) -> float:
        reply = self.query(command)
        if (number := _as_number(reply)) is None:
            raise self.garbled(command, reply, "a number")
        return number

    def flag(self, command: str) -> bool:
        reply = self.query(command)
        if reply not in ("0", "1"):
            raise self.garbled(command, reply, "0 or 1")
        return reply == "1"

    def settled(self, ask: Callable[[str], Answer], command: str, of: Hashable = None) -> Answer:
        """A setting or a state, by `number` or `flag`. A change is believed when it has been heard twice running."""
        answer, before = ask(command), self._settled.get((command, of))
        if answer == before:
            return answer
        for _ in range(2):
            if answer != before:
                before, answer = answer, ask(command)
        if answer != before:
            raise self.garbled(command, str(answer), "the same reply twice")
        self._settled[command, of] = answer
        return answer

    def agreed(self, measure: Callable[[], float]) -> float:
        """A live value, made safe from one garbled reply: two that agree, or else the middle one of three."""
        first, second = measure(), measure()
        # A digit that turned into a line end makes two replies of one, and then there is one more to come.
        self.require_quiet(0.0 if first == second else _QUIET)
        value = first if first == second else sorted((first, second, measure()))[1]
        if self._roll_call:  # a reply that is known shows a burst of noise, and an instrument that was swapped
            command, model = self._roll_call
            if not model.search(reply := self.query(command, skip=command.__eq__)):
                raise self.garbled(command, reply, "its identity")
            self._recognise(reply, model)
        return value

    def require_quiet(self, quiet: float = _QUIET) -> None:
        if unasked := self.drain(quiet).translate(None, _XON_XOFF).strip():
            raise self.lost(
                f"also sent {_shown(unasked.decode('latin-1'))}, which nothing asked for",
                "check the cable, and that it sends only when it is asked",
            )

    def identify(self, command: str, identity: re.Pattern[str], attempts: int = 1, confirm: bool = True) -> str:
        """Get in step: ask who is there, and drop every line before the answer, as it was owed to older questions."""
        self._roll_call = (command, identity)
        reply = self._ask_identity(command, identity, attempts)
        # The first identity is the one that all later ones are held against, so it must not be a garbled one.
        if confirm and not self._identity and (again := self._ask_identity(command, identity, attempts)) != reply:
            if (third := self._ask_identity(command, identity, attempts)) not in (reply, again):
                raise self.garbled(command, third, "the same reply twice")
            reply = third
        return self._recognise(reply, identity)

    def _ask_identity(self, command: str, identity: re.Pattern[str], attempts: int) -> str:
        self.drain()
        answered = ""
        for _ in range(attempts):
            self._reply_due = False
            self.send(command)
            if reply := self._receive(self.timeout, lambda line: not (line.isprintable() and identity.search(line))):
                return _from_model_on(reply, identity)
            answered = self._skipped or answered
        if answered:
            raise self.lost(
                f"was expected, but {command} was answered with {_shown(answered)}",
                "check the model, the address and the link settings in the configuration",
            )
        raise self._silent(command, self.timeout)

    def _recognise(self, reply: str, model: re.Pattern[str]) -> str:
        """The model is right. It must also be the very instrument: its calibration belongs to no other."""
        identity, serial = _from_model_on(reply, model), self._connection.serial_number
        if serial and not re.search(rf"(?<![\w.]){re.escape(serial)}(?![\w.])", identity):
            expected = f"serial number {serial}"
        elif self._identity not in ("", identity):
            expected = _shown(self._identity)
        else:
            self._identity = identity
            return identity
        raise self.lost(
            f"is the wrong instrument: {_shown(identity)} answers in place of {expected}",
            "check the cables, or begin a new run with this one",
        )

    def drain(self, quiet: float = _QUIET) -> bytes:
        """Take the input away until there has been none for `quiet` real seconds, and return it."""
        link = self._in_step()
        discarded, self._buffer = self._buffer, b""
        deadline = time.monotonic() + self.timeout
        while not self._on_bus and (data := self._read(link, quiet)):
            discarded += data
            if len(discarded) > LONGEST_REPLY or time.monotonic() > deadline:
                raise self.lost(f"keeps sending unasked, such as {_shown(data.decode('latin-1'))}")
        return discarded

    def describe(self, problem: str) -> str:
        """A sentence about this instrument, for an error that is no fault of the link."""
        adapter = f" behind the Prologix adapter at {port}" if (port := self._connection.prologix) else ""
        return f"{self._dialect.name} at {self._address}{adapter} {problem}"

    def refusal(self, problem: str) -> RefusalError:
        """The error to raise where the link is sound."""
        return RefusalError(self.describe(problem))

    def caution(self, problem: str) -> None:
        """For the operator, once, where the work goes on."""
        if (text := self.describe(problem)) not in self.cautions and len(self.cautions) < _MOST_CAUTIONS:
            self.cautions.append(text)

    def require_quantity(self, quantity: str, known: Collection[str]) -> None:
        if quantity not in known:
            raise self.refusal(f"has no quantity '{quantity}'; {suggest(quantity, known)}")

    def lost(self, problem: str, advice: str | None = None) -> InstrumentError:
        """Close the link, and return the error to raise."""
        if self._connection.log:
            self._connection.log.note(f"! {problem}")
        self.close()
        if uses_visa(self._address):
            settings, check = "", "that this interface and address are selected on its panel"
        else:
            settings, check = f"({self.settings}) ", self._dialect.panel
        return InstrumentError(self.describe(f"{settings}{problem}; {advice or f'check that it is on and {check}'}"))

    def garbled(self, command: str, reply: str, expected: str) -> InstrumentError:
        return self.lost(
            f"answered {command} with {_shown(reply)} instead of {expected}",
            "check the cable, and that no other program is talking to it",
        )

    def _in_step(self) -> Link:
        # A reply is still due if an exception, such as an interrupt, ended the wait for it.
        if self._link is None or self._reply_due:
            self.close()
            raise InstrumentError(self.describe("is not connected"))
        return self._link

    def _receive(self, timeout: float, skip: Callable[[str], object] | None) -> str | None:
        link = self._in_step()
        self._reply_due, self._skipped = True, ""
        deadline, received = time.monotonic() + timeout, 0
        while True:
            raw, line_end, rest = self._buffer.partition(b"\n")
            if line_end:
                self._buffer = rest.lstrip(b"\n")
                if line := raw.strip().decode("latin-1"):
                    if skip is None or not skip(line):
                        self._reply_due = False
                        return line
                    self._skipped = line
                continue
            if received > LONGEST_REPLY:
                raise self.lost(f"sent more than {LONGEST_REPLY} bytes without a reply that could be used")
            if received and (timeout := deadline - time.monotonic()) < 0:
                return None
            if not (data := self._read(link, timeout)):
                return None
            self._buffer += data.translate(_CR_AS_LF, _XON_XOFF)
            received += len(data)

    def _read(self, link: Link, timeout: float) -> bytes:
        try:
            return link.read(timeout)
        except OSError as error:
            raise self._broken(error) from error

    def _broken(self, error: OSError) -> InstrumentError:
        return self.lost(f"cannot be reached: {reason(error)}")

    def _silent(self, command: str, timeout: float) -> SilenceError:
        problem = f"did not answer {command} within {timeout:.3g} s"
        if self._buffer:
            problem += f" (it sent {_shown(self._buffer.decode('latin-1'))} without a line end)"
        elif self._skipped:
            problem += f" (it sent {_shown(self._skipped)})"
        return SilenceError(str(self.lost(problem)))


def _from_model_on(reply: str, model: re.Pattern[str]) -> str:
    """Without the rest of an older reply that broke off."""
    found = model.search(reply)
    return reply[found.start() if found else 0 :]


@lru_cache(maxsize=256)
def _encoded(command: str, ending: bytes) -> bytes:
    if not (command.isascii() and command.isprintable()):
        raise InputError(f"the command {command!r} holds a character that is not printable ASCII")
    return command.encode() + ending


@lru_cache(maxsize=256)
def _as_number(reply: str) -> float | None:
    return float(reply) if _NUMBER.fullmatch(reply) else None


def _shown(text: str) -> str:
    """Bytes from a wire, made safe for a terminal."""
    return ascii(text[:80]) + ("..." if len(text) > 80 else "")
