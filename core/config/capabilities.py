"""What a model of instrument can do and be asked for, so that a configuration is checked without opening any."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

MeterFunction = Literal["volts", "ohms", "ohms-4w", "current", "thermocouple"]


@dataclass(frozen=True)
class MeterChannel:
    """One thing for a meter to measure."""

    terminal: int | None  # a card channel such as 101, or None for the front jacks
    function: MeterFunction
    range: float | None = None  # None is autorange
    nplc: float = 1.0
    thermocouple: str | None = None  # the letter, where the meter converts
    junction: float | None = 0.0  # in °C, where the meter converts; None is the card's own sensor
    is_platinum: bool = False  # so that an autoranging meter needs no range above 10 kΩ


@dataclass(frozen=True)
class Card:
    """A multiplexer card, by its channel numbers within the slot."""

    inputs: range
    current_inputs: range
    sense_offset: int  # a 4-wire channel n also takes n + sense_offset
    has_junction_sensor: bool


@dataclass(frozen=True)
class Terminal:
    """What an output terminal can deliver."""

    unit: Literal["V", "°C"]
    low: float
    high: float
    current: float | None = None
    can_stop: bool = True  # some baths have no command for it


@dataclass(frozen=True)
class Capabilities:
    cards: Mapping[str, Card] = field(default_factory=dict)
    slots: int = 0
    ranges: Mapping[MeterFunction, Sequence[float]] = field(default_factory=dict)
    quantities: Mapping[str, str] = field(default_factory=dict)  # name to unit; the first is the default
    terminals: Sequence[Terminal] = ()
    has_front_input: bool = True  # of a meter
    converts_thermocouples: bool = True  # of a meter
