"""One input of the simulated multimeter: its settings, and the reading that they make of what is on the leads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from thermobench.drivers.sim.rig_interfaces import Electrical, MeterLeads

if TYPE_CHECKING:
    from thermobench.core.sensors.sensor import Sensor

VOLTS, OHMS, OHMS_4W, CURRENT, TEMPERATURE = "VOLTage[:DC]", "RESistance", "FRESistance", "CURRent[:DC]", "TEMPerature"
UNITS = {VOLTS: "VDC", OHMS: "OHM", OHMS_4W: "OHM4W", CURRENT: "ADC", TEMPERATURE: "C"}
_DECADES = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
RANGES = {VOLTS: (0.1, 1.0, 10.0, 100.0, 1000.0), OHMS: _DECADES, OHMS_4W: _DECADES, CURRENT: (0.02, 0.1, 1.0, 3.0)}
_ELECTRICAL: dict[str, Electrical] = {VOLTS: "volts", OHMS: "ohms", OHMS_4W: "ohms-4w", CURRENT: "current"}
_OVER_RANGE = 1.2
_MAINS_HZ = 50
_RELAY_TIME = 0.005
THERMAL_EMF = 3e-6  # V, in the leads of a 4-wire resistor
HIGHEST_COMPENSATED = 1e4


@dataclass
class MeterSetup:
    """The defaults are those after a reset."""

    function: str = VOLTS
    ranges: dict[str, float] = field(default_factory=dict)  # by function; none is autorange
    nplc: dict[str, float] = field(default_factory=lambda: dict.fromkeys(UNITS, 5.0))
    transducer: str = "TCouple"
    thermocouple: str = "K"
    junction_source: str = "SIMulated"
    junction: float = 23.0
    thermistor: int = 5000
    offset_compensation: bool = False
    most_ohms: float = math.inf  # the highest 4-wire range that it may use

    @property
    def four_wire(self) -> bool:
        return self.function == OHMS_4W or (self.function == TEMPERATURE and self.transducer == "FRTD")

    @property
    def readings(self) -> int:
        """How many it takes to make one."""
        is_in_range = self.ranges.get(OHMS_4W, 0.0) <= HIGHEST_COMPENSATED
        return 2 if self.function == OHMS_4W and self.offset_compensation and is_in_range else 1

    def fits(self, channel: int) -> bool:
        """On a card, only 21 and 22 carry current, and only 1 to 10 have a partner for the sense pair."""
        number = channel % 100
        return (number > 20) == (self.function == CURRENT) and not (self.four_wire and number > 10)

    def measure(self, leads: MeterLeads, terminal: int | None, open_detect: bool, emf: float = 0.0) -> float:
        """The reading, which is not finite for an overload. `emf` is in the leads of a 4-wire resistor."""
        function = self.function
        if function != TEMPERATURE:
            value = leads.measure(terminal, _ELECTRICAL[function])
            if function == OHMS_4W:
                span = self.ranges.get(function) or autorange(value)
                if span > self.most_ohms:
                    return math.inf
                if not (self.offset_compensation and span <= HIGHEST_COMPENSATED):
                    value += emf / ohms_current(span)
            return (
                value if abs(value) <= _OVER_RANGE * (self.ranges.get(function) or RANGES[function][-1]) else math.inf
            )
        if self.transducer == "FRTD":
            return float(pt100().temperature(leads.measure(terminal, "ohms-4w")))
        if self.transducer == "THERmistor":
            return float(_thermistor(self.thermistor).temperature(leads.measure(terminal, "ohms")))
        volts = leads.measure(terminal, "volts")
        if not math.isfinite(volts):
            if open_detect:
                return math.inf
            volts = 0.0  # an open input floats near zero, and so reads as the junction
        on_card = self.junction_source == "INTernal" and terminal is not None
        junction = leads.terminal_temperature() if on_card else self.junction
        return float(_thermocouple(self.thermocouple).temperature(volts + _junction_emf(self.thermocouple, junction)))


def sweep_time(setups: Sequence[MeterSetup]) -> float:
    cycles = sum([setup.nplc[setup.function] * setup.readings for setup in setups])
    return cycles / _MAINS_HZ + _RELAY_TIME * len(setups)


def autorange(ohms: float) -> float:
    return next((each for each in _DECADES if abs(ohms) <= _OVER_RANGE * each), _DECADES[-1])


def ohms_current(span: float) -> float:
    """The test current on a range, in A."""
    return min(1e-3, 1 / span)


# The sensors bring numpy with them, which a bench that reads only volts and ohms need not wait for.
@cache
def _thermocouple(letter: str) -> "Sensor":
    from thermobench.core.sensors.thermocouple import Thermocouple

    return Thermocouple(letter)


@cache
def _thermistor(ohms: int) -> "Sensor":
    from thermobench.core.sensors.thermistor import SteinhartHart

    return SteinhartHart.nominal(ohms)


@cache
def pt100() -> "Sensor":
    from thermobench.core.sensors.platinum import CallendarVanDusen

    return CallendarVanDusen()


@lru_cache(maxsize=16)
def _junction_emf(letter: str, celsius: float) -> float:
    return float(_thermocouple(letter).signal(celsius))
