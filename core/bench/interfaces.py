"""What the bench asks of an instrument. Drivers implement these; the core never sees a wire.

One thread owns each instrument. Every method may raise `InstrumentError`, after which the bench closes the
instrument and connects it again, or `RefusalError`, after which it carries on. Values are in V, A, ohm and °C.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from thermobench.core.config.capabilities import MeterChannel
from thermobench.core.errors import RefusalError

Input = Literal["front", "rear"]


class RepeatError(RefusalError):
    """A readout has only the reading that it gave before. That is no fault, but no reading either."""


@dataclass(frozen=True)
class OutputState:
    """An output as its instrument reports it."""

    set_point: float
    on: bool
    alarm: str | None = None  # a fault that the instrument itself raises: low level, over-voltage trip
    warning: str | None = None  # worth telling the operator, but no reason to stop


@dataclass(frozen=True)
class Limits:
    """What an output must never pass, even when the host has died."""

    low: float
    high: float
    current: float | None = None
    safe: float | None = None  # the set point that is its safe state; None where that is off


class Instrument(Protocol):
    def connect(self) -> str:
        """Open the link, get in step, make sure of the model and return its identity. Switches nothing on or off."""

    def close(self) -> None:
        """Release the link and leave the outputs as they are. Never raises."""


@runtime_checkable
class Cautioning(Protocol):
    """A driver that may carry on with less than it asked of its instrument."""

    @property
    def cautions(self) -> Sequence[str]:
        """What the operator should know of that, in sentences. The list only grows."""


@runtime_checkable
class Scanner(Instrument, Protocol):
    """A meter that reads its cards or its front jacks."""

    def input(self) -> Input:
        """Where the mechanical switch stands now."""

    def configure(self, channels: Sequence[MeterChannel]) -> None:
        """Set up from scratch for card channels, or for the one front channel."""

    def sweep(self) -> list[float]:
        """One new reading of each configured channel, in their order."""


@runtime_checkable
class Readout(Instrument, Protocol):
    """An instrument that gives single values by name."""

    def read(self, quantity: str) -> float:
        """One of the quantities that its `Capabilities` list. May raise `RepeatError`."""


@runtime_checkable
class Source(Instrument, Protocol):
    """A supply, bath or furnace. Terminals count from 1."""

    def limit(self, terminal: int, limits: Limits) -> None:
        """Write the limits into the instrument, as far as it can hold them."""

    def drive(self, terminal: int, value: float) -> OutputState:
        """Set, switch on and read back. A read-back that differs is a `RefusalError`."""

    def adjust(self, terminal: int, value: float) -> OutputState:
        """Set and read back, but never switch on. The state tells if it is off."""

    def switch_off(self, terminal: int) -> OutputState:
        """Switch off and read back. An output that stays on is a `RefusalError`.

        One whose `Terminal` cannot stop goes to its safe set point instead, and its state says that it is on.
        """

    def state(self, terminal: int) -> OutputState: ...


@runtime_checkable
class Watched(Source, Protocol):
    """A source that may have a watchdog, which makes it safe when nothing has spoken to it for a time."""

    def watchdog_time(self, terminal: int) -> float | None:
        """In seconds, or None if it has none. Asks the instrument nothing."""

    def arm(self, terminal: int) -> None:
        """Make sure that it is armed, by a read-back. That also feeds it."""

    def disarm(self, terminal: int) -> None: ...
