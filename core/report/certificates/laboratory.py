"""`laboratory.toml`: who issues certificates, how they are numbered, and the standards that they rest on."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from thermobench.core.errors import InputError, at, require
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.catalogue import METHODS
from thermobench.core.report.certificates.numbering import checked_pattern
from thermobench.core.report.certificates.phrases import Phrases, checked_phrases
from thermobench.core.results.job import Address, Text
from thermobench.core.schema import Celsius, Count, Flag, Label, OneOrMore, Section
from thermobench.core.sensors.calibration import MARGIN
from thermobench.core.uncertainty.sizes import SizeParts

FILE = "laboratory.toml"
_LOGOS = (".png", ".jpg", ".jpeg", ".svg")
_LARGEST_LOGO, _LARGEST_FONT = 5_000_000, 200_000_000


class Standard(Section):
    description: Text = ""
    serial: Text = ""
    certificate: Text = ""  # its number
    issued_by: Text = ""
    calibrated: datetime.date | None = None
    due: datetime.date  # the last day on which it may be used


class Capability(Section):
    """The least uncertainty that the laboratory is accredited to state, at k = 2."""

    method: str
    range: Annotated[list[Celsius], Field(min_length=2, max_length=2)] | None = None
    expanded: SizeParts

    @model_validator(mode="after")
    def _sound(self) -> Self:
        require("method", "method", self.method, METHODS)
        if self.range and self.range[0] > self.range[1]:
            raise InputError("range: give the lower temperature first")
        return self

    def covers(self, celsius: float | None) -> bool:
        return not self.range or celsius is None or self.range[0] - MARGIN <= celsius <= self.range[1] + MARGIN


def _language(text: str) -> str:
    if not re.fullmatch("[a-z]{2}", text):
        raise InputError('give the two small letters of ISO 639, like "de"')
    return text


class Laboratory(Section):
    name: Text = ""
    address: Address = Address()
    email: Text = ""
    phone: Text = ""
    accreditation: Text = ""
    logo: str = ""
    number: Annotated[str, AfterValidator(checked_pattern)] = "{year}-{serial:04}"
    first_serial: Annotated[Count, Field(ge=1, le=10**9)] = 1  # where the register is still empty
    traceability: Text = ""
    warn_days: Annotated[Count, Field(le=3650)] = 30
    standard: dict[Label, Standard] = Field(default={})
    capability: list[Capability] = Field(default=[], max_length=500)
    language: Annotated[str, AfterValidator(_language)] = "en"
    decimal_comma: Flag = False
    paper: Literal["a4", "us-letter"] = "a4"
    font: OneOrMore[str] = Field(default=[])
    wording: Annotated[dict[str, str], AfterValidator(checked_phrases)] = Field(default={})

    @property
    def phrases(self) -> Phrases:
        return Phrases(self.wording, self.decimal_comma)

    def require_files(self, folder: Path) -> None:
        if self.logo and Path(self.logo).suffix.lower() not in _LOGOS:
            raise InputError(f"logo: give a file that ends in {', '.join(_LOGOS)}")
        named = [("logo", self.logo, _LARGEST_LOGO), *(("font", name, _LARGEST_FONT) for name in self.font)]
        for key, name, largest in named:
            if name and not (folder / name).is_file():
                raise InputError(f"{key}: there is no file {folder / name}; give its path from the folder of {FILE}")
            if name and (folder / name).stat().st_size > largest:
                raise InputError(f"{key}: {name} is over {largest // 10**6} MB; take a smaller one")


def find_laboratory(folder: Path) -> Path | None:
    """In this folder, or else in the nearest above it."""
    folder = folder.resolve()
    return next((each / FILE for each in (folder, *folder.parents) if _is_file(each / FILE)), None)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a folder that may not be entered
        return False


def load_laboratory(path: Path) -> Laboratory:
    text = read_text(path, LARGEST_TOML)
    with at(path):
        return Laboratory.read(parse_toml(text))


def laboratory_name(folder: Path) -> str:
    """Empty where it is not known, because a technical record needs no laboratory.toml."""
    try:
        return load_laboratory(path).name if (path := find_laboratory(folder)) else ""
    except InputError:
        return ""


def standards_due(bench: Path, study: dict[str, Any] | None) -> list[str]:
    """What to tell whoever starts a run: of the standards that its study names, or else of all. It never raises."""
    if (path := find_laboratory(bench)) is None:
        return []
    try:
        laboratory = load_laboratory(path)
    except InputError as error:
        return [f"The standards' due dates are NOT CHECKED: {error}."]
    named = (study or {}).get("report", {}).get("standards") or list(laboratory.standard)
    return _due(laboratory, [str(name) for name in named] if isinstance(named, list) else [str(named)])


def _due(laboratory: Laboratory, names: Sequence[str]) -> list[str]:
    found, today = [], datetime.date.today()
    for name in names:
        if (standard := laboratory.standard.get(name)) is None:
            found.append(f"The standard '{name}' is not in {FILE}, so no certificate can rest on it.")
        elif (days := (standard.due - today).days) < 0:
            found.append(f"The standard '{name}' is OVERDUE since {standard.due}; no certificate can rest on it.")
        elif days <= laboratory.warn_days:
            left = f"in {days} day{'s' * (days > 1)}" if days else "today"
            found.append(f"The standard '{name}' is due {left}, on {standard.due}; end the work by then.")
    return found
