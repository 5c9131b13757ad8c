"""The table of a thermometer's Digital Calibration Certificate, of version 3."""

import datetime
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import opened
from thermobench.core.units import ZERO_CELSIUS

_LARGEST = 20_000_000
_MOST_POINTS = 100
_ROLES = ("basic_referenceValue", "basic_measuredValue", "basic_measurementError")
_PREFIXES = {"milli": 1e-3, "micro": 1e-6, "kilo": 1e3}
_OHM_IN_BASE_UNITS = {"kilogram": 1, "metre": 2, "second": -3, "ampere": -2}


@dataclass(frozen=True)
class DccTable:
    identifier: str
    date: datetime.date
    item: str
    celsius: list[float]  # of the reference
    readings: list[float]  # in °C, or in ohm
    is_resistance: bool
    u: list[float]  # in K, or in ohm


@dataclass(frozen=True)
class _Column:
    values: list[float]  # in `unit`
    unit: str  # "K", "°C" or "ohm"
    u: list[float] | None

    @property
    def celsius(self) -> list[float]:
        if self.unit == "ohm":
            raise InputError("a resistance stands where a temperature is expected")
        return [value - (ZERO_CELSIUS if self.unit == "K" else 0.0) for value in self.values]


class _WithoutEntities(TreeBuilder):
    def doctype(self, name: str, pubid: str | None, system: str | None) -> None:
        raise InputError("it has a DOCTYPE, which no DCC has; get the certificate as it was issued")


def read_dcc(path: Path) -> DccTable:
    """Of an instrument that was adjusted, the results after that."""
    with at(path):
        with opened(path, _LARGEST) as file:
            data = file.read()
        parser = XMLParser(target=_WithoutEntities())
        try:
            parser.feed(data.lstrip())
            root = parser.close()
        except (ParseError, LookupError, UnicodeError) as error:
            raise InputError(f"it is not whole XML ({error}); name the .xml file as it was issued") from None
        if not root.tag.endswith("}digitalCalibrationCertificate") or root.get("schemaVersion", "")[:2] != "3.":
            raise InputError("it is no Digital Calibration Certificate of version 3")
        return _table(root)


def _text(parent: Element, path: str) -> str:
    return " ".join((parent.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/"))) or "").split())


def _table(root: Element) -> DccTable:
    reference, reading, error = _columns(_only_table(root))
    count = max(len(column.values) for column in (reference, reading, error) if column)
    if count > _MOST_POINTS or any(each and len(each.values) != count for each in (reference, reading, error)):
        raise InputError(f"its columns must be of one length, and at most {_MOST_POINTS} long")
    is_resistance = reading is not None and reading.unit == "ohm"
    celsius = reference.celsius
    if is_resistance or error is None:
        assert reading is not None
        readings, u = reading.values if is_resistance else reading.celsius, reading.u
    else:
        readings, u = (
            [t + each for t, each in zip(celsius, error.values, strict=True)],
            error.u or (reading.u if reading else None),
        )
    if not u:
        raise InputError("its table gives no uncertainty")
    if error and reading and not is_resistance:
        _require_agreement(readings, reading.celsius, u)
    try:
        date = datetime.date.fromisoformat(_text(root, "administrativeData/coreData/endPerformanceDate")[:10])
    except ValueError:
        raise InputError("its endPerformanceDate is missing, or is no date") from None
    item = "administrativeData/items/item"
    named = filter(
        None, (_text(root, f"{item}/name/content"), _text(root, f"{item}/identifications/identification/value"))
    )
    identifier = _text(root, "administrativeData/coreData/uniqueIdentifier")[:80]
    return DccTable(identifier, date, ", ".join(named)[:200], celsius, readings, is_resistance, u)


def _require_agreement(by_error: list[float], stated: list[float], u: list[float]) -> None:
    """A correction that was written as an error would double what it should remove."""
    for number, (one, other, size) in enumerate(zip(by_error, stated, u, strict=True), 1):
        if abs(one - other) > max(size, 1e-9):
            raise InputError(
                f"point {number}: its error is not its reading less its reference, by {one - other:+.3g} K; "
                "ask the laboratory which sign it means"
            )


def _roles(quantity: Element) -> list[str]:
    return quantity.get("refType", "").split()


def _only_table(root: Element) -> Element:
    if len(root.findall("{*}administrativeData/{*}items/{*}item")) > 1:
        raise InputError("it is for several items, and a calibration is for one")
    tables = []
    for result in root.iterfind("{*}measurementResults/{*}measurementResult"):
        conditions = result.iterfind("{*}influenceConditions/{*}influenceCondition")
        # A condition that holds its own table of the state before says nothing of the results beside it.
        if any(_text(each, "status").startswith("before") and each.find(".//{*}list") is None for each in conditions):
            continue
        holders = [*result.iterfind("{*}results//{*}list"), *result.iterfind("{*}results/{*}result/{*}data")]
        tables += [each for each in holders if any(_ROLES[0] in _roles(one) for one in each.iterfind("{*}quantity"))]
    if len(tables) != 1:
        raise InputError(f"it has {len(tables)} tables with a {_ROLES[0]} among its results, and one is needed")
    return tables[0]


def _columns(table: Element) -> tuple[_Column, _Column | None, _Column | None]:
    found = {}
    for role in _ROLES:
        if len(own := [each for each in table.iterfind("{*}quantity") if role in _roles(each)]) > 1:
            raise InputError(f"its table has {len(own)} columns of {role}")
        with at(role):
            found[role] = _column(own[0]) if own else None
    reference, reading, error = found.values()
    if reference is None or not (reading or error) or (error and error.unit == "ohm" and not reading):
        raise InputError(f"its table has neither a {_ROLES[1]} nor a {_ROLES[2]} in kelvin")
    return reference, reading, error


def _column(quantity: Element) -> _Column:
    """Of the forms in several units, the first that is known; and of those, one with an uncertainty."""
    holder = quantity if (hybrid := quantity.find("{*}hybrid")) is None else hybrid
    forms = [each for each in holder if each.tag.endswith(("}realListXMLList", "}real"))]
    known = [column for each in forms if (column := _in_its_unit(each))]
    if not known:
        raise InputError("it holds no numbers in kelvin, degrees Celsius or ohm")
    return next((each for each in known if each.u), known[0])


def _numbers(form: Element, *names: str) -> list[float]:
    for name in names:
        if (text := form.findtext(f".//{{*}}{name}XMLList") or form.findtext(f".//{{*}}{name}")) is not None:
            if not all(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", word) for word in text.split()):
                raise InputError(f"its {name} holds what is no number")
            return [float(word) for word in text.split()]
    return []


def _in_its_unit(form: Element) -> _Column | None:
    units = set((_text(form, "unitXMLList") or _text(form, "unit")).split())
    if len(units) != 1 or (known := _unit(units.pop())) is None or not (values := _numbers(form, "value")):
        return None
    name, factor = known
    sizes = _numbers(form, "valueExpandedMU", "uncertainty", "valueStandardMU", "standardUnc")
    if not sizes:
        return _Column([factor * value for value in values], name, None)
    is_expanded = bool(_numbers(form, "valueExpandedMU", "uncertainty"))
    factors = _numbers(form, "coverageFactor") if is_expanded else [1.0]
    sizes, factors = (each * len(values) if len(each) == 1 else each for each in (sizes, factors))
    if not len(sizes) == len(factors) == len(values) or min(*sizes, *factors) <= 0:
        raise InputError("it needs a positive uncertainty and coverage factor, for all values or for each")
    u = [factor * size / k for size, k in zip(sizes, factors, strict=True)]
    return _Column([factor * value for value in values], name, u)


def _unit(written: str) -> tuple[str, float] | None:
    """From D-SI's spelling."""
    if simple := re.fullmatch(r"(?:\\(milli|micro|kilo))?\\(kelvin|degreecelsius|ohm)", written, re.IGNORECASE):
        name = {"kelvin": "K", "degreecelsius": "°C", "ohm": "ohm"}[simple[2].lower()]
        return name, _PREFIXES.get((simple[1] or "").lower(), 1.0)
    powers = {name: int(power or 1) for name, power in re.findall(r"\\(\w+)(?:\\tothe\{(-?\d)\})?", written)}
    return ("ohm", 1.0) if powers == _OHM_IN_BASE_UNITS else None
