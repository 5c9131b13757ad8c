"""`[instrument.NAME]`: where an instrument is, and how far to trust it."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from thermobench.core.config.presets import CONTENTS, laid_over
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InputError
from thermobench.core.schema import Count, Flag, Fraction, Label, Seconds, Section, exact
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import unit

SIMULATED = "sim"
GENERIC = "generic"
REAR_TERMINALS = "rear"  # stands for a card in a meter that has no slots but a second set of jacks: input 101
SIGNAL_UNITS = {"volts": "V", "ohms": "ohm", "ohms-4w": "ohm", "current": "A", "thermocouple": "°C"}
_ELECTRICAL = ("volts", "ohms", "ohms-4w", "current")
OVER_RANGE = 1.2
JUNCTION = "junction"  # in place of a function: the rule for the sensor on each of a meter's cards


class Accuracy(Section):
    """A meter's limits as a rule, ±(of_reading + of_range + limit), evaluated at each reading."""

    function: str  # what the meter measures, or the quantity of a readout
    range: Quantity | None = None
    of_reading: Fraction = 0.0
    of_range: Fraction = 0.0
    limit: Quantity | None = None
    confirmed: Flag = True
    # From the meter's certificate, added to each reading on this range.
    gain_correction: Annotated[float, Field(ge=-0.05, le=0.05), exact("")] = 0.0
    offset_correction: Quantity | None = None

    @model_validator(mode="after")
    def _units(self) -> Self:
        if self.of_range and not self.range:
            raise InputError("of_range needs the range")
        for amount in filter(None, (self.range, self.limit)):
            unit(amount.unit).require(SIGNAL_UNITS.get(self.function, amount.unit))
            if amount.estimate < 0:
                raise InputError("a range or limit cannot be negative")
        if self.is_corrected and self.function not in _ELECTRICAL:
            raise InputError("a correction here is for volts, ohms or current; give a thermometer a calibration")
        if self.offset_correction:
            unit(self.offset_correction.unit).require(SIGNAL_UNITS[self.function])
        return self

    @property
    def is_corrected(self) -> bool:
        return bool(self.gain_correction or self.offset_correction)

    def half_width(self, reading: float) -> float:
        """Both are in SI units, a temperature counted from 0 °C."""
        fixed = self.limit.estimate * unit(self.limit.unit).factor if self.limit else 0.0
        return self.of_reading * abs(reading) + (self.of_range * self.range.si if self.range else 0.0) + fixed


# From memory of the 7700's data sheet, where it is the whole limit of a type K couple on the card's own junction.
_USUAL_JUNCTION = {"function": JUNCTION, "limit": "1 K", "confirmed": False}


class Instrument(Section):
    model: str
    address: str
    prologix: str | None = None  # the port of the adapter that a GPIB address is behind
    serial_number: Label | None = None
    baud: Annotated[Count, Field(ge=50, le=4_000_000)] | None = None
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "xon-xoff", "rts-cts"] | None = None
    timeout: Annotated[Seconds, Field(le=600)] | None = None
    cards: list[str] = Field(default=[])
    accuracy: list[Accuracy] = Field(default=[])
    preset: str | None = None  # the laboratory's own file, from the bench's folder
    protocol: TextProtocol | None = None
    wire_log: Flag = False
    transcript: Flag = False

    @classmethod
    def expand(cls, written: Any) -> Any:
        if not isinstance(written, Mapping) or not isinstance(written.get(CONTENTS), Mapping):
            return written
        others = {key: value for key, value in written.items() if key != CONTENTS}
        return others | {"protocol": laid_over(written[CONTENTS], written.get("protocol", {}))}

    @property
    def simulated(self) -> bool:
        return self.address == SIMULATED

    @property
    def junction_rule(self) -> Accuracy:
        return self.rule(JUNCTION, 0.0, None) or Accuracy.read(_USUAL_JUNCTION)

    def rule(self, function: str, reading: float, fixed_range: float | None) -> Accuracy | None:
        """The rule for the range that the meter was on: the smallest that holds the reading."""
        needed = fixed_range * (1 - 1e-9) if fixed_range else abs(reading) / OVER_RANGE
        rules = [rule for rule in self.accuracy if rule.function == function]
        ranged = [(rule.range.si, rule) for rule in rules if rule.range and rule.range.si >= needed]
        if ranged:
            return min(ranged, key=lambda pair: pair[0])[1]
        return next((rule for rule in rules if not rule.range), None)
