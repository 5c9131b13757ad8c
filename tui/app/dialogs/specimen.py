"""The fields that describe a specimen, for the job's form and for changing them later."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from thermobench.core.errors import InputError, at
from thermobench.core.methods.catalogue import method
from thermobench.core.numbers import require_one_meaning, split_amount, with_unit, without_doubtful_comma
from thermobench.tui.app.widgets.dialog import Field

HOW_TO_WRITE = (
    "Readings: 33.71 33.95 33.62 mm. Limits: 500 +- 1 mm. Standard uncertainty: 590 g u 0.1. "
    "Sizes and masses are one slab's."
)
_SLABS = ("thickness, slab 1", "thickness, slab 2")
_LABELS = {
    "gauge": "gauge correction",
    "length": "length",
    "width": "width",
    "mass_before": "mass before",
    "mass_after": "mass after",
    "free_thickness": "free thickness",
    "diffusivity": "diffusivity",
    "conductivity_slope": "slope of λ",
}
_OF_THE_LABORATORY = ("gauge",)  # and so the same for the next specimen


def amount_text(value: object, unit: str) -> str:
    if value is None:
        return ""
    return with_unit(f"{value:.12g}", unit) if isinstance(value, int | float) else str(value)


def _quantity_text(written: Any) -> str:
    """As the form shows it: "33.7 33.9 mm" for readings, "500 mm ± 1" for limits, "33.8 mm u 0.1" for u."""
    if not isinstance(written, dict):
        return amount_text(written, "")
    if readings := written.get("readings"):
        return with_unit(" ".join(f"{reading:.9g}" for reading in readings), written.get("unit", ""))
    text = amount_text(written.get("value", 0), written.get("unit", ""))
    if "half_width" in written:
        return f"{text} ± {written['half_width']}"
    return f"{text} u {written['u']}" if "u" in written else text


def quantity_table(text: str) -> dict[str, Any]:
    """The reverse of how the form shows a quantity. Readings are parted by spaces or semicolons."""
    body, *spread = re.split(r"\s*(±|\+-|\+/-|\su\s)\s*", text, maxsplit=1)
    words = re.split(r"(?:[\s;]|,\s)+", body.strip())
    count = next((i for i, word in enumerate(words) if not re.match(r"[-+−]?[.,]?\d", word)), len(words))
    if not count:
        raise InputError(f"{text[:40]!r} does not start with a number")
    _require_one_reading_of(words[:count], body)
    parsed = [split_amount(word) for word in words[:count]]
    if any(unit for _, unit in parsed[:-1]):
        raise InputError("give the unit once, after the last reading")
    numbers = [number for number, _ in parsed]
    unit = " ".join([parsed[-1][1], *words[count:]]).strip()
    table: dict[str, Any] = {"readings": numbers} if count > 1 else {"value": numbers[0]}
    if spread:
        table["u" if spread[0].strip() == "u" else "half_width"] = spread[1]
        unit = unit or split_amount(spread[1])[1]
    return table | {"unit": unit}


def _require_one_reading_of(words: Sequence[str], text: str) -> None:
    """Readings of one thing are alike, which the groups of 1 234 are not."""
    if not any(re.search(r"\d,\d", word) and not without_doubtful_comma(word) for word in words):
        for word in words:
            require_one_meaning(word)
    for found in re.finditer(r"(?<![\d.,])(\d{1,3})\s(\d{3}(?:[.,]\d+)?)(?!\d)", text):
        if found[2].startswith("0") or not 2 / 3 < int(found[1]) / split_amount(found[2])[0] < 3 / 2:
            mend = f"write {found[1]}{found[2]} for one, or {found[1]}; {found[2]} for two"
            raise InputError(f"{found[0]} may be one number or two readings; {mend}")


def _checked(label: str, table: dict[str, Any]) -> dict[str, Any]:
    if not table["unit"]:
        raise InputError("the unit is missing; type the number again, with its unit")
    if label == _LABELS["gauge"] and not table.keys() & {"half_width", "u"}:
        raise InputError("this is added to each thickness; give it with the gauge's limits, like 0 +- 0.1 mm")
    return table


class SpecimenFields:
    """It loads the method, so it is made in a job. With `is_new`, nothing of the last specimen is filled in."""

    def __init__(self, study: Mapping[str, Any], is_new: bool = False) -> None:
        model = method(study["method"]).study.model_fields["specimen"].annotation
        assert model is not None
        self._keys = {key: label for key, label in _LABELS.items() if key in model.model_fields}
        self._needs_thickness = model.model_fields["thickness"].is_required()
        self._specimen = {
            key: each for key, each in study["specimen"].items() if key in _OF_THE_LABORATORY or not is_new
        }
        slabs = self._specimen.get("thickness", [])
        self._before = dict(zip(_SLABS, [*(slabs if isinstance(slabs, list) else [slabs]), None, None], strict=False))
        self._before |= {label: self._specimen.get(key) for key, label in self._keys.items()}
        self.fields = [Field("description", self._specimen.get("description", ""))]
        self.fields += [Field(label, _quantity_text(written), number=True) for label, written in self._before.items()]

    def table(self, name: str, typed: Sequence[str]) -> dict[str, Any]:
        """`typed` is in the order of `fields`."""
        tables = []
        for field, text in zip(self.fields[1:], typed[1:], strict=True):
            if text == field.value:  # what was left alone keeps whatever the form cannot show
                tables.append(self._before[field.label])
            else:
                with at(field.label):
                    tables.append(_checked(field.label, quantity_table(text)) if text else None)
        if self._needs_thickness and not any(tables[:2]):
            raise InputError(f"{_SLABS[0]}: measure it, and type the readings, like 33.71 33.95 33.62 mm")
        changed: dict[str, Any] = {"name": name, "description": typed[0], "thickness": [*filter(None, tables[:2])]}
        changed |= dict(zip(self._keys, tables[2:], strict=True))
        return {key: each for key, each in (self._specimen | changed).items() if each}
