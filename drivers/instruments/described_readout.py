"""The readings of an instrument that its `protocol` table describes."""

from collections.abc import Callable
from functools import partial

from thermobench.core.bench.clock import Clock
from thermobench.core.bench.interfaces import RepeatError
from thermobench.core.config.text_patterns import fits
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.drivers.instruments.described_line import DescribedLine
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.transport import Link


class DescribedReadout:
    def __init__(
        self, connection: Connection, protocol: TextProtocol, clock: Clock, link: Callable[[], Link] | None
    ) -> None:
        self._protocol = protocol
        self._line = DescribedLine(connection, protocol, clock, link)
        self._old_replies: dict[str, list[str]] = {}  # by quantity

    def connect(self) -> str:
        self._old_replies.clear()
        if identity := self._line.greet():
            return identity
        self._ask(next(iter(self._protocol.quantity)), [])
        return "it answers as its protocol says, and has no identity query"

    def close(self) -> None:
        self._line.close()

    def read(self, quantity: str) -> float:
        self._line.require_quantity(quantity, self._protocol.quantity)
        replies: list[str] = []
        ask = partial(self._ask, quantity, replies)
        value = self._line.agreed(ask) if self._protocol.confirm else ask()
        self._line.check_requirements()
        self._line.note_all_fits()
        if not self._is_new(quantity, replies):
            raise RepeatError(self._line.describe(f"has no new reading of {quantity}"))
        return value

    def _is_new(self, quantity: str, replies: list[str]) -> bool:
        reading = self._protocol.quantity[quantity]
        is_new = reading.new is None or fits(replies[0], reading.new)
        if reading.repeats:
            # The first after connecting may be of any age, so it only shows what a repeat looks like.
            old = self._old_replies.setdefault(quantity, replies)
            if is_new := is_new and set(old).isdisjoint(replies):
                self._old_replies[quantity] = replies
        return is_new

    def _ask(self, quantity: str, replies: list[str]) -> float:
        line, reading = self._line, self._protocol.quantity[quantity]
        lines = line.ask(reading.query, lines=self._protocol.lines)
        values = [value for text in lines if (value := line.number_in(text, reading)) is not None]
        if len(values) != 1:
            place = f" in field {reading.field}" if reading.field else ""
            raise line.lost(
                f"answered {reading.query[-1]} with {' / '.join(lines)[:120]!a}, "
                f"which has {'more than one' if values else 'no'} {reading.pattern!a}{place}",
                f"check the cable, the unit on its panel, and protocol.quantity.{quantity}",
            )
        replies.append(" ".join(lines))
        return values[0]
