"""The keys of a calibration study."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError, suggest
from thermobench.core.methods.common.survey import Survey
from thermobench.core.results.study import Study, require_distinct
from thermobench.core.schema import Celsius, Count, Kelvins, Label, Metres, OneOrMore
from thermobench.core.sensors.calibration import FitKind
from thermobench.core.sensors.its90 import SUB_RANGES
from thermobench.core.uncertainty.quantity import TemperatureDifference


class CalibrationStudy(Study):
    main_unit = "K"

    points: str | None = None
    reference: str = "reference"
    sensors: Annotated[OneOrMore[Label], Field(max_length=200)] | None = None
    fit: FitKind = "correction"
    degree: Annotated[Count, Field(le=8)] = 1
    sub_range: str | None = None
    report_at: Annotated[OneOrMore[Celsius], Field(max_length=100)] | None = None
    certificate: TemperatureDifference | None = None  # of the reference
    drift: TemperatureDifference | None = None  # of the reference since then
    zone: TemperatureDifference | None = None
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
        if self.sub_range and self.sub_range not in SUB_RANGES:
            raise InputError(f"sub_range: unknown sub-range '{self.sub_range}'; {suggest(self.sub_range, SUB_RANGES)}")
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
