"""What a simulated instrument is connected to. Rigs implement these; each call is about the present bench time."""

from typing import Literal, Protocol

Electrical = Literal["volts", "ohms", "ohms-4w", "current"]


class MeterLeads(Protocol):
    def measure(self, terminal: int | None, function: Electrical) -> float:
        """What is at a card channel, or at the front jacks (None), noise included. Infinite for an open circuit."""

    def terminal_temperature(self) -> float:
        """The temperature of the cards' screw terminals, in °C."""


class Loads(Protocol):
    def resistance(self, terminal: int) -> float:
        """What hangs on a supply's terminal, in ohm. Infinite for nothing."""

    def apply(self, terminal: int, volts: float) -> None:
        """The voltage across the load from now on."""


class Fluid(Protocol):
    def bath_temperature(self) -> float: ...

    def regulate(self, set_point: float | None) -> None:
        """The temperature that the bath works towards from now on, or None when it is stopped."""


class Probe(Protocol):
    def probe_temperature(self) -> float:
        """What a readout's own thermometer indicates, in °C, noise included."""
