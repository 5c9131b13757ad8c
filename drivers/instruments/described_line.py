"""A conversation with an instrument, in the words of its `protocol` table."""

import re
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from thermobench.core.bench.clock import Clock
from thermobench.core.config.text_patterns import Check, NumberQuery, fits, for_terminal, number_pattern
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InstrumentError
from thermobench.core.quality import SCPI_OVERLOAD
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

TERMINATORS = {"CR": b"\r", "LF": b"\n", "CRLF": b"\r\n"}
_AFTER_COMMAND = 0.1  # seconds; nothing tells when such an instrument is ready again
_MOST_OLD_ERRORS = 32

Meaning = TypeVar("Meaning")


def dialect_of(protocol: TextProtocol) -> Dialect:
    serial = SerialSettings(**protocol.serial.model_dump())
    return Dialect(protocol.name, serial, TERMINATORS[protocol.terminator], protocol.panel)


class DescribedLine(Line):
    def __init__(
        self, connection: Connection, protocol: TextProtocol, clock: Clock, link: Callable[[], Link] | None
    ) -> None:
        super().__init__(connection, dialect_of(protocol), link)
        self._protocol, self._clock = protocol, clock
        self._overloads = tuple(each for each in protocol.overload if isinstance(each, str))
        self._greeting = ""
        self._sent: deque[str] = deque(maxlen=8)  # some echo what they are sent
        self._just_set_up = False

    def greet(self) -> str:
        """Open, get in step and send `setup`. Returns the identity, if it has one."""
        self.open()
        if identity := self._protocol.identity:
            any_of = "|".join(map(re.escape, identity.contains))
            mark = re.compile(f"^(?!{re.escape(identity.query)}$).*?(?:{any_of})", re.IGNORECASE)
            confirm = self._protocol.confirm or self._protocol.output is not None
            self._greeting = self.identify(identity.query, mark, confirm=confirm)
        for command in self._protocol.setup:
            self.tell(command)
        self.drain()  # whatever it says to those
        self._just_set_up = True
        return self._greeting

    def tell(self, command: str) -> str | None:
        """Returns its objection, where it acknowledges each command."""
        self._sent.append(command)
        if self._protocol.acknowledge is None:
            self.send(command)
            self._clock.sleep(_AFTER_COMMAND)
            return None
        reply = self.query(command, skip=self._is_no_reply)
        return None if fits(reply, self._protocol.acknowledge) else f"it answered {command} with {reply[:80]!a}"

    def command(self, commands: Sequence[str], terminal: int) -> str | None:
        """Send them up to the first that it objects to, and return that objection."""
        for _ in range(_MOST_OLD_ERRORS):
            if not self._next_error():
                break
        for command in commands:
            objection = self.tell(for_terminal(command, terminal))
            self.drain(0.0)  # an echo
            if objection := objection or self._next_error():
                return objection
        return None

    def ask(self, commands: Sequence[str], terminal: int = 1, lines: int = 1) -> list[str]:
        """The reply to the last of them."""
        *before, query = (for_terminal(each, terminal) for each in commands)
        self.require_quiet(0.0)
        for command in before:
            if objection := self.tell(command):
                raise self.lost(f"cannot be asked {query}, because {objection}", "check its protocol")
        self._sent.append(query)
        reply = [self.query(query, skip=self._is_no_reply)]
        reply += [self.more(query, skip=self._is_no_reply) for _ in range(lines - 1)]
        self.require_quiet(0.0)
        return reply

    def ask_settled(
        self, commands: Sequence[str], terminal: int, meaning: Callable[[str], Meaning], of: str
    ) -> Meaning:
        """A change of the reply's `meaning` is believed when it has been heard twice running."""
        query = for_terminal(commands[-1], terminal)
        return self.settled(lambda _: meaning(self.ask(commands, terminal)[0]), query, of=(of, terminal))

    def number_in(self, text: str, wanted: NumberQuery, terminal: int = 1) -> float | None:
        protocol = self._protocol
        if text in protocol.overload:  # in place of the whole reply
            return SCPI_OVERLOAD
        if wanted.field:
            fields = text.split(None if protocol.separator == " " else protocol.separator)
            if len(fields) < wanted.field:
                return None
            text = fields[wanted.field - 1]
        pattern = number_pattern(for_terminal(wanted.pattern, terminal), protocol.decimal, self._overloads)
        if not (found := pattern.fullmatch(" ".join(text.split()))):
            return None
        if found["number"] is None:
            return SCPI_OVERLOAD
        value = float(found["number"].replace(" ", "").replace(",", "."))
        return SCPI_OVERLOAD if value in protocol.overload or abs(value) > SCPI_OVERLOAD else value

    def check_requirements(self) -> None:
        """After the numbers that depend on them, so that a power cut in between shows."""
        for each in self._protocol.require:
            if complaint := self.ask_settled(each.query, 1, partial(_complaint, each), "require"):
                raise self.misfit(f"is not set up as it must be: {complaint}", each.mend)

    def misfit(self, problem: str, advice: str) -> InstrumentError:
        """Connecting again sends `setup`, which may mend it. If that has not, the link stays, to switch off with."""
        return self.refusal(f"{problem}; {advice}") if self._just_set_up else self.lost(problem, advice)

    def note_all_fits(self) -> None:
        self._just_set_up = False

    def _next_error(self) -> str | None:
        errors = self._protocol.errors
        return _complaint(errors, self.ask(errors.query)[0]) if errors else None

    def _is_no_reply(self, line: str) -> bool:
        """An echo, or an identity that was owed to an earlier attempt."""
        return line == self._greeting or line in self._sent


def _complaint(check: Check, reply: str) -> str | None:
    return None if fits(reply, check.ok) else f"it answered {check.query[-1]} with {reply[:80]!a}"
