"""The keys of a calibration study."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.methods.calibration.varying import OneOrByTemperature
from thermobench.core.methods.common.survey import Survey
from thermobench.core.results.study import Study, require_distinct
from thermobench.core.schema import Celsius, Count, Flag, Kelvins, Label, Metres, OneOrMore, Section
from thermobench.core.sensors.calibration import BY_RESISTANCE, THROUGH_NODES, FitKind
from thermobench.core.sensors.its90 import SUB_RANGES, joined
from thermobench.core.uncertainty.quantity import TemperatureDifference


def _sub_range(written: object) -> str:
    if isinstance(written, str) or (isinstance(written, list) and all(isinstance(each, str) for each in written)):
        return joined(written)
    raise InputError('name a sub-range like "TPW-Zn", or two like ["Ar-TPW", "TPW-Zn"]')


class Excluded(Section):
    """A point that is left out, for one sensor or for all."""

    at: Celsius
    sensor: Label | None = None
    reason: Annotated[str, Field(min_length=1)]


class CalibrationStudy(Study):
    main_unit = "K"

    points: str | None = None
    reference: str = "reference"
    sensors: Annotated[OneOrMore[Label], Field(max_length=200)] | None = None
    fit: FitKind = "correction"
    degree: Annotated[Count, Field(le=8)] = 1
    sub_range: Annotated[str | None, BeforeValidator(_sub_range)] = None
    weights: Flag = False  # whether each point counts by its own uncertainty
    sensor_type: str | dict[Label, str] | None = None  # by which a table's volts or ohms become temperatures
    junction: Celsius | None = None  # of thermocouples in a table
    junction_uncertainty: TemperatureDifference | None = None
    exclude: list[Excluded] = Field(default=[], max_length=500)
    report_at: Annotated[OneOrMore[Celsius], Field(max_length=100)] | None = None
    certificate: OneOrByTemperature | None = None  # of the reference
    drift: OneOrByTemperature | None = None  # of the reference since then
    zone: OneOrByTemperature | None = None
    survey: Survey | None = None  # written as a saved survey's name; it gives the zone's row at each point
    survey_height: Metres | None = None  # how far the sensors reach above the bottom
    resolution: Kelvins = 0.0  # of the sensors' indication
    faces: dict[Label, OneOrMore[Label]] = Field(default={})
    compare_with: str | None = None  # a saved calibration of the same sensors

    @classmethod
    def expand(cls, written: Any) -> Any:
        """Faces name their sensors, so those need not be listed again."""
        faces = written.get("faces") if isinstance(written, dict) and not written.get("points") else None
        if isinstance(faces, dict) and "sensors" not in written and all(isinstance(f, list) for f in faces.values()):
            return {**written, "sensors": [name for members in faces.values() for name in members]}
        return written

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.fit == "its-90") != (self.sub_range is not None):
            raise InputError(f'sub_range goes with fit = "its-90", and is one of {", ".join(SUB_RANGES)}')
        if self.sensor_type and self.fit in BY_RESISTANCE:
            raise InputError(f'sensor_type: fit = "{self.fit}" takes the resistances as they are; remove it')
        if (self.junction is not None or self.junction_uncertainty) and not self.sensor_type:
            raise InputError('junction: this key goes with a thermocouple, like sensor_type = "K"')
        if self.junction_uncertainty and self.junction_uncertainty.estimate:
            raise InputError('junction_uncertainty: give it without a value, like { half_width = "0.2 K" }')
        if self.sensor_type and not self.points:
            raise InputError("sensor_type: this key is only for a table; on a bench each channel names its sensor")
        if self.weights and self.fit in THROUGH_NODES:
            raise InputError(f'weights: fit = "{self.fit}" passes through every point; remove it')
        if self.survey and self.zone:
            raise InputError("a survey gives the zone's row; remove zone or survey")
        if self.survey_height and not self.survey:
            raise InputError('survey_height: this key goes with a saved survey, like survey = "furnace"')
        if "degree" in self.model_fields_set and self.fit != "correction":
            raise InputError('degree: this key is only for fit = "correction"; remove it')
        for term in self.term:
            if term.is_part("K"):
                raise InputError(f"term '{term.name}': a part of a correction means nothing; give it in K")
        require_distinct("sensor", [self.reference, *(self.sensors or ()), *self.faces])
        return self
