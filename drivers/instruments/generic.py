"""Any instrument that answers a line of text with lines of text, as its `protocol` table describes it."""

import re
from collections.abc import Callable
from functools import partial

from thermobench.core.bench.clock import Clock
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.config.text_protocol import VALUE, TextProtocol
from thermobench.core.errors import InputError
from thermobench.core.quality import SCPI_OVERLOAD
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.line import Dialect, Line
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link

TERMINATORS = {"CR": b"\r", "LF": b"\n", "CRLF": b"\r\n"}
_AFTER_COMMAND = 0.1  # seconds; nothing tells when such an instrument is ready again


def capabilities(protocol: TextProtocol) -> Capabilities:
    return Capabilities(quantities={name: reading.unit for name, reading in protocol.quantity.items()})


def _words(text: str) -> str:
    return " ?".join(map(re.escape, text.split()))


def _compile(pattern: str, protocol: TextProtocol) -> re.Pattern[str]:
    """For a line whose blanks are single. What a * has matched is never tried again, so no pattern takes long."""
    point = re.escape(protocol.decimal)
    digits = rf"(?:\d{{1,30}}(?:{point}\d{{0,30}})?|{point}\d{{1,30}})(?:[Ee][+-]?\d{{1,3}})?"
    # A * beside it must not swallow a part of the number, least of all its sign.
    number = rf"(?P<number>(?<![+-] )(?<![\d+{point}-])(?:[+-] ?)?(?>{digits})(?![\d{point}]))"
    overloads = [_words(each) for each in protocol.overload if isinstance(each, str)]
    value = f"(?:{'|'.join([*overloads, number])})"
    first, *rest = (f" ?{value} ?".join(map(_words, part.split(VALUE))) for part in pattern.split("*"))
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return re.compile(first + middle + "".join(f".*?{part}" for part in rest[-1:]), re.ASCII)


class Generic:
    def __init__(self, connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> None:
        if connection.protocol is None:
            raise InputError("a generic instrument needs its protocol table")
        self._protocol = protocol = connection.protocol
        panel = "that its panel has the same serial settings, and that it takes this query and terminator"
        dialect = Dialect("The instrument", SerialSettings(9600), TERMINATORS[protocol.terminator], panel)
        self._line = Line(connection, dialect, link)
        self._clock = clock
        self._patterns = {name: _compile(reading.pattern, protocol) for name, reading in protocol.quantity.items()}
        self._identity = ""

    def connect(self) -> str:
        line, identity = self._line, self._protocol.identity
        line.open()
        if identity:
            # Some echo what they are sent.
            mark = re.compile(f"^(?!{re.escape(identity.query)}$).*?{re.escape(identity.contains)}", re.IGNORECASE)
            self._identity = line.identify(identity.query, mark, confirm=self._protocol.confirm)
        for command in self._protocol.setup:
            self._send(command)
        line.drain()  # whatever it says to those
        if identity:
            return self._identity
        self._ask(next(iter(self._patterns)))
        return "it answers as its protocol says, and has no identity query"

    def close(self) -> None:
        self._line.close()

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, self._patterns)
        ask = partial(self._ask, quantity)
        return self._line.agreed(ask) if self._protocol.confirm else ask()

    def _send(self, command: str) -> None:
        self._line.send(command)
        self._clock.sleep(_AFTER_COMMAND)

    def _ask(self, quantity: str) -> float:
        line, reading = self._line, self._protocol.quantity[quantity]
        *commands, query = reading.query
        line.require_quiet(0.0)
        for command in commands:
            self._send(command)
        passed_over = (*reading.query, self._identity).__contains__
        lines = [line.query(query, skip=passed_over)]
        lines += [line.more(query, skip=passed_over) for _ in range(self._protocol.lines - 1)]
        line.require_quiet(0.0)
        values = [value for text in lines if (value := self._parse(quantity, text)) is not None]
        if len(values) != 1:
            place = f" in field {reading.field}" if reading.field else ""
            raise line.lost(
                f"answered {query} with {' / '.join(lines)[:120]!a}, "
                f"which has {'more than one' if values else 'no'} {reading.pattern!a}{place}",
                f"check the cable, and protocol.quantity.{quantity}",
            )
        return values[0]

    def _parse(self, quantity: str, text: str) -> float | None:
        protocol = self._protocol
        if text in protocol.overload:  # in place of the whole reply
            return SCPI_OVERLOAD
        if field := protocol.quantity[quantity].field:
            fields = text.split(None if protocol.separator == " " else protocol.separator)
            if len(fields) < field:
                return None
            text = fields[field - 1]
        if not (found := self._patterns[quantity].fullmatch(" ".join(text.split()))):
            return None
        if found["number"] is None:
            return SCPI_OVERLOAD
        value = float(found["number"].replace(" ", "").replace(",", "."))
        return SCPI_OVERLOAD if value in protocol.overload or abs(value) > SCPI_OVERLOAD else value


DRIVER = Generic
