"""The keys of a chamber study."""

import datetime
import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.chamber.positions import Position, position_in, read_position
from thermobench.core.methods.common.moments import read_moment
from thermobench.core.results.study import Study, require_distinct
from thermobench.core.schema import Celsius, Kelvins, Label, Seconds, Section, exact
from thermobench.core.uncertainty.quantity import Temperature, TemperatureDifference
from thermobench.core.units import amount

DISPLAY = "display"
_CLASSES = dict(enumerate((3.0, 6.0, 8.0, 10.0, 14.0, 28.0), 1))  # of AMS 2750, in K
_MOST_PLACES = 60


@dataclass(frozen=True)
class Uniformity:
    """How far from the set point any reading may lie, in K."""

    low: float
    high: float
    name: str = ""  # of its class


def _uniformity(written: object) -> Uniformity:
    forms = 'give a class like "class 2", a size like "2 K", or limits like { min = "-1 K", max = "2 K" }'
    if isinstance(written, str) and (
        found := re.fullmatch(r"(?i)\s*(ams[ -]?2750\w?,?\s*)?(class\s*)(\d+)\s*", written)
    ):
        if int(found[3]) not in _CLASSES:
            raise InputError(f"the classes are 1 to {len(_CLASSES)}")
        # The standard is not named, since its limits are only a part of what it asks.
        return Uniformity(-_CLASSES[int(found[3])], _CLASSES[int(found[3])], f"class {int(found[3])}")
    if isinstance(written, str) and re.match(r"\s*[±\d]", written):
        high = amount(written.strip().removeprefix("±"), "K", difference=True)
        low = -high
    elif isinstance(written, dict) and set(written) == {"min", "max"}:
        low, high = (amount(str(written[key]), "K", difference=True) for key in ("min", "max"))
    else:
        raise InputError(forms)
    if not low <= 0 <= high or low == high:
        raise InputError("its limits are counted from the set point, so min is below zero and max above")
    return Uniformity(low, high)


def _places(written: Any) -> Any:
    """A list leaves it to each name to say where it is."""
    if isinstance(written, list):
        require_distinct("place", [str(name) for name in written])
        return dict.fromkeys(map(str, written))
    return written


def _moment(written: object) -> float | datetime.datetime | datetime.time:
    """Here "09:00" is a time of day, and not nine hours."""
    if isinstance(written, str) and re.fullmatch(r"\s*\d{1,2}(:\d\d){1,2}\s*", written):
        try:
            hour, minute, second, *_ = map(int, f"{written}:0".split(":"))
            return datetime.time(hour, minute, second)
        except ValueError:
            raise InputError('it is no time of day; write an elapsed time like "90 min"') from None
    return written if isinstance(written, datetime.time) else read_moment(written)


Moment = Annotated[float | datetime.datetime | datetime.time, PlainValidator(_moment)]
Limits = Annotated[Uniformity, PlainValidator(_uniformity)]
Difference = Annotated[float, exact("K", difference=True)]
Places = Annotated[dict[Label, Annotated[Position, PlainValidator(read_position)] | None], BeforeValidator(_places)]


class ForEachPoint(Section):
    """A study may give these once, and a point its own."""

    radiation: TemperatureDifference | None = None
    loading: TemperatureDifference | None = None
    loaded_less_empty: Difference | None = None  # at the reference place; a fifth of it is the limit of `loading`
    uniformity: Limits | None = None

    @model_validator(mode="after")
    def _one_loading(self) -> Self:
        if self.loading and self.loaded_less_empty is not None:
            raise InputError("give loading or loaded_less_empty, not both")
        return self


class ChamberPoint(ForEachPoint):
    set_point: Celsius
    readings: str | None = None  # its table
    display: Temperature | None = None
    set_at: Moment | None = None  # when the approach began
    start: Moment | None = None
    stop: Moment | None = None
    door_closed: Moment | None = None

    @property
    def moments(self) -> dict[str, Moment]:
        given = {key: getattr(self, key) for key in ("set_at", "start", "stop", "door_closed")}
        return {key: each for key, each in given.items() if each is not None}


class Logger(Section):
    run: str  # its log, once imported
    clock_ahead: Annotated[float, exact("s")] = 0.0  # of the true time
    channels: dict[Label, Label] = Field(min_length=1)  # each place's
    certificate: TemperatureDifference | None = None


class ChamberStudy(Study, ForEachPoint):
    main_unit = "K"

    reference: Label = "centre"
    places: Places = Field(default={}, max_length=_MOST_PLACES)
    volume: Annotated[float, Field(gt=0), exact("m^3")] | None = None
    certificate: TemperatureDifference | None = None  # of each thermometer
    corrections: dict[Label, Difference] = Field(default={})  # added to a place's readings
    drift: TemperatureDifference | None = None
    self_heating: TemperatureDifference | None = None
    resolution: Kelvins = 0.0
    display_resolution: Kelvins = 0.0
    display: Label | None = None  # in a run, its channel
    recovery_band: Annotated[Kelvins, Field(gt=0)] = 1.0  # about each place's own mean, where there are no limits
    recovery_within: Seconds | None = None
    point: list[ChamberPoint] = Field(default=[], max_length=50)
    logger: list[Logger] = Field(default=[], max_length=_MOST_PLACES)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_distinct("set point", [label_of(point.set_point) for point in self.point])
        with at("logger"):
            require_distinct("place", [place for each in self.logger for place in each.channels])
            require_distinct(
                "channel", [f"{own} of {each.run}" for each in self.logger for own in each.channels.values()]
            )
        if self.places:
            require("reference", "place", self.reference, self.places)
        return self

    def position_of(self, place: str) -> Position | None:
        return self.places.get(place) or position_in(place)

    def keys_at(self, celsius: float) -> ForEachPoint:
        point = next((each for each in self.point if label_of(each.set_point) == label_of(celsius)), ForEachPoint())
        own = {key: each for key in ForEachPoint.model_fields if (each := getattr(point, key)) is not None}
        usual = {key: getattr(self, key) for key in ForEachPoint.model_fields}
        if own.keys() & {"loading", "loaded_less_empty"}:
            usual |= {"loading": None, "loaded_less_empty": None}
        return ForEachPoint.model_construct(**usual | own)


def label_of(celsius: float) -> str:
    return f"{celsius:zg} °C"
