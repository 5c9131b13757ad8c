"""What SCPI meters with multiplexer cards share: checking a set-up, and trusting a sweep only when it is whole."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from typing import ClassVar

from thermobench.core.config.capabilities import Capabilities, MeterChannel
from thermobench.core.errors import InstrumentError, RefusalError
from thermobench.core.quality import OVERLOAD_READING
from thermobench.drivers.instruments.scpi import check_errors, listed, read_errors
from thermobench.drivers.links.line import Line, SilenceError

FUNCTIONS = {"volts": "VOLT", "ohms": "RES", "ohms-4w": "FRES", "current": "CURR", "thermocouple": "TEMP"}
UNCOMPENSATED = (
    "its 4-wire readings hold the leads' thermal voltages, 2.6 mK for each µV on a Pt100 at 1 mA; "
    "allow for that in the channel's `uncertainty`"
)
# The headers that a set-up can do without, and what the operator is told of a meter that refuses one.
_DISPENSABLE = {"FRES:OCOM": UNCOMPENSATED, "TRAC:CLE:AUTO": None}
_HIGHEST_COMPENSATED = 1e4  # ohm
_MAINS_HZ = 50  # the slower of the two
_BITS_A_READING = 250
_INIT_IGNORED = -213
_LEARNING = 8  # sweeps after a set-up that are all fetched twice
_JUMP = 6  # times a channel's usual change; about five standard deviations of it


class _Jumps:
    """Tells the sweeps that are worth a second copy: a wrong digit that makes no jump is lost in the noise anyway."""

    def __init__(self) -> None:
        self._last: list[float] = []
        self._usual: list[float] = []  # each channel's mean change from sweep to sweep, lately
        self._count = 0

    def seen_in(self, numbers: list[float]) -> bool:
        jumped = learning = self._count < _LEARNING
        weight = 1 / min(max(self._count, 1), 20)
        usual = self._usual = self._usual or [0.0] * len(numbers)
        for i, (number, last) in enumerate(zip(numbers, self._last or numbers, strict=True)):
            change, limit = abs(number - last), _JUMP * usual[i]
            if change > limit and not learning:
                jumped = True
                change = limit or change  # it counts only in part, so that an overload does not blind it afterwards
            if change < OVERLOAD_READING / 2:
                usual[i] += weight * (change - usual[i])
        self._count, self._last = self._count + 1, numbers
        return jumped


class CardMeter(ABC):
    capabilities: ClassVar[Capabilities]

    def __init__(self, line: Line, cards: Sequence[str]) -> None:
        self._line = line
        self._expected_cards = cards
        self._cards: list[str] = []
        self._layout: re.Pattern[str] | None = None
        self._terminals: list[int] = []  # as they were asked for; 0 is the front input
        self._scanned: list[int] = []
        self._sending_time = self._sweep_time = 0.0

    @property
    def cautions(self) -> Sequence[str]:
        return self._line.cautions

    @abstractmethod
    def _greet(self) -> str:
        """Get in step on a line that was just opened, find the cards, and return the identity."""

    @abstractmethod
    def _set_up(self, channels: Sequence[MeterChannel]) -> Iterable[str]: ...

    @abstractmethod
    def _reading(self, terminal: int) -> str:
        """The pattern of one reading with its channel number. Its one group is the value."""

    @abstractmethod
    def _commands(self) -> tuple[str, str]:
        """The query that makes a sweep, and the one that fetches the same readings again."""

    def _order(self, terminals: list[int]) -> list[int]:
        return terminals

    def _verify(self) -> None:  # noqa: B027
        """Raise if readings that look right may not be new, or not made as they were set up."""

    def connect(self) -> str:
        self._layout = None  # it may have been switched off, or set up from its panel, in the meantime
        self._line.open()
        identity = self._greet()
        self._line.send("*CLS")
        return ",".join(" ".join(field.split()) for field in identity.split(","))

    def close(self) -> None:
        self._line.close()

    def configure(self, channels: Sequence[MeterChannel]) -> None:
        self._layout = None
        if problem := self._conflict(channels):
            raise self._line.refusal(problem)
        self._line.send("*CLS")
        for command in self._set_up(channels):
            self._set(command)
        self._terminals = [channel.terminal or 0 for channel in channels]
        self._scanned = self._order(self._terminals)
        self._jumps = _Jumps()
        self._layout = re.compile(",".join(map(self._reading, self._scanned)))
        self._sending_time = len(channels) * _BITS_A_READING / self._line.settings.baud
        # Autozero can triple the integration time; relays and autoranging add to it.
        self._sweep_time = self._sending_time + sum(
            (3 * self._cycles(each) / _MAINS_HZ + 0.05) * (2 if is_compensated(each) else 1) for each in channels
        )

    def _set(self, command: str) -> None:
        self._line.send(command)
        try:
            check_errors(self._line, command)
        except RefusalError:
            if (header := command.partition(" ")[0]) not in _DISPENSABLE:
                raise
            if consequence := _DISPENSABLE[header]:
                self._line.caution(f"refused {command}, so {consequence}")

    def _cycles(self, channel: MeterChannel) -> float:
        return channel.nplc

    def sweep(self) -> list[float]:
        if self._layout is None:
            raise InstrumentError(self._line.describe("has not been set up since it was connected"))
        read, fetch = self._commands()
        try:
            reply = self._line.query(read, extra_time=self._sweep_time)
        except SilenceError as silence:
            raise InstrumentError(f"{silence}{self._excuse()}") from None
        if not (readings := self._layout.fullmatch(reply)):
            asked = channel_list(self._scanned) if any(self._scanned) else "the front input"
            raise self._line.garbled(read, reply, f"one reading of {asked}")
        numbers = list(map(float, readings.groups()))
        # There is no checksum, and only a second copy shows a digit that turned into another on the way.
        if self._jumps.seen_in(numbers) and (again := self._line.query(fetch, extra_time=self._sending_time)) != reply:
            raise self._line.garbled(fetch, again, "the same readings again")
        self._verify()
        values = dict(zip(self._scanned, numbers, strict=True))
        return [values[terminal] for terminal in self._terminals]

    def _excuse(self) -> str:
        """A query that is refused gets no reply, so the reason for a silence may be in the error queue."""
        with suppress(InstrumentError), closing(self._line):
            self._line.open()
            self._greet()
            if errors := read_errors(self._line):
                return f". It reports {listed(errors)}{', as after a power cut' * (_INIT_IGNORED in errors)}"
        return ""

    def _require_no_error(self) -> None:
        if errors := read_errors(self._line):
            raise self._line.lost(f"reports {listed(errors)}", "its readings may be old, so they are not used")

    def _lacks(self, card: str, slot: int, report: str) -> InstrumentError:
        return self._line.lost(
            f"has no {card} card in slot {slot} (it reports {report})",
            "correct 'cards' in the configuration, or switch it off and seat the card",
        )

    def _conflict(self, channels: Sequence[MeterChannel]) -> str | None:
        """Why these cannot be measured together. The meter would take some such set-ups without a word."""
        if not channels:
            return "was given no channel to measure"
        taken: set[int] = set()
        for channel in channels:
            if channel.terminal is None:
                if len(channels) > 1:
                    return "cannot scan its front input with other channels"
                if channel.function == "thermocouple" and channel.junction is None:
                    return "has no junction sensor on its front input"
                continue
            slot, number = divmod(channel.terminal, 100)
            card = self.capabilities.cards.get(self._cards[slot - 1]) if 1 <= slot <= len(self._cards) else None
            if card is None:
                return f"has no {next(iter(self.capabilities.cards))} card for channel {channel.terminal}"
            needed = {number, number + card.sense_offset} if channel.function == "ohms-4w" else {number}
            if not needed.issubset(card.current_inputs if channel.function == "current" else card.inputs):
                return f"cannot measure {channel.function} on channel {channel.terminal}"
            terminals = {slot * 100 + each for each in needed}
            if shared := taken & terminals:
                return f"cannot use channel {min(shared)} for two measurements"
            taken |= terminals
        return None


def is_compensated(channel: MeterChannel) -> bool:
    """Offset compensation reads twice, with two currents. A meter that autoranges past 10 kΩ leaves it out itself."""
    return channel.function == "ohms-4w" and (channel.range or 0.0) <= _HIGHEST_COMPENSATED


def for_each_kind(channels: Sequence[MeterChannel], settings: Callable[[MeterChannel], Iterable[str]]) -> Iterator[str]:
    """Each setting once, with the list of the channels that are set up alike."""
    alike: dict[tuple[str, ...], list[int]] = {}
    for channel in channels:
        alike.setdefault(tuple(settings(channel)), []).append(channel.terminal or 0)
    for commands, terminals in alike.items():
        yield from (f"{command},{channel_list(sorted(terminals))}" for command in commands)


def channel_list(terminals: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for terminal in terminals:
        if runs and terminal == runs[-1][1] + 1:
            runs[-1][1] = terminal
        else:
            runs.append([terminal, terminal])
    return f"(@{','.join(str(first) if first == last else f'{first}:{last}' for first, last in runs)})"
