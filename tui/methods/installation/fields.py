"""The fields of the installation form, and the way between what they hold and the study's file."""

import re
from collections.abc import Callable, Mapping, MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomlkit

from thermobench.core.errors import InputError, at
from thermobench.core.files.output import new_file
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.numbers import with_unit
from thermobench.tui.app.dialogs.specimen import quantity_table

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction

_SPREAD = re.compile(r"\s*(?:±|\+-|\+/-|\su\s)")
_COEFFICIENT = "W/(m^2 K)"


@dataclass(frozen=True)
class FieldSpec:
    key: str
    label: str
    unit: str | None  # of a bare number; None for text
    hint: str


GROUPS: Mapping[str, tuple[FieldSpec, ...]] = {
    "Conditions": (
        FieldSpec("fluid", "fluid", "°C", "The temperature that is to be measured"),
        FieldSpec("wall", "wall", "°C", "Of the pipe or chamber that holds the probe; empty for a bath"),
        FieldSpec("room", "room", "°C", "Around the stem's outer end"),
        FieldSpec("heat_transfer_coefficient", "h", _COEFFICIENT, "From fluid to probe; empty takes it from the flow"),
        FieldSpec("tolerance", "tolerance", "K", "The error that you can accept"),
    ),
    "Probe": (
        FieldSpec("probe.immersion", "immersion", "mm", "From the wall or the surface to the tip"),
        FieldSpec("probe.outer_diameter", "diameter", "mm", "Outside the sheath"),
        FieldSpec("probe.inner_diameter", "bore", "mm", "Inside the sheath; empty for a solid rod"),
        FieldSpec("probe.conductivity", "conductivity", "W/(m K)", "Of the sheath"),
        FieldSpec("probe.emissivity", "emissivity", "", "Of the sheath, 0 to 1; empty leaves radiation out"),
    ),
    "Lag": (
        FieldSpec("probe.time_constant", "time constant", "s", "Of the probe in this fluid"),
        FieldSpec("probe.step", "or step file", None, "A table of a recorded step, which gives the time constant"),
        FieldSpec("initial", "probe at first", "°C", "Before it goes in; empty is the room's temperature"),
        FieldSpec("elapsed", "elapsed", "s", "Since it went in"),
        FieldSpec("ramp", "ramp", "K/min", "How fast the fluid's temperature changes"),
    ),
    "Flow": (
        FieldSpec("flow.velocity", "velocity", "m/s", "Across the probe"),
        FieldSpec("flow.medium", "medium", None, "air, which supplies the next four; or empty"),
        FieldSpec("flow.conductivity", "conductivity", "W/(m K)", "Of the fluid"),
        FieldSpec("flow.kinematic_viscosity", "viscosity", "mm^2/s", "Kinematic, of the fluid"),
        FieldSpec("flow.prandtl", "Prandtl number", "", "Of the fluid"),
        FieldSpec("flow.specific_heat", "c_p", "J/(kg K)", "Of the fluid, for the velocity error"),
        FieldSpec("flow.correlation_factor", "factor on h", "", "How well the correlation holds; empty is 1 +- 0.2"),
    ),
    "In a bath": (
        FieldSpec(
            "air_heat_transfer_coefficient", "h in air", _COEFFICIENT, "Above the liquid; clear the wall to use it"
        ),
        FieldSpec("probe.length", "stem length", "mm", "In the liquid and above it"),
        FieldSpec("probe.density", "density", "kg/m^3", "Of the sheath, for the course in time"),
        FieldSpec("probe.specific_heat", "c", "J/(kg K)", "Specific heat of the sheath, for the course in time"),
    ),
    "Immersion rule": (
        FieldSpec("probe.effective_diameter", "eff. diameter", "mm", "The depth in which the error falls by e"),
        FieldSpec("probe.immersion_constant", "constant K", "", "Empty is 1"),
    ),
    "Heat capacity": (
        FieldSpec("probe.heat_capacity", "of the probe", "J/K", "Of the part that goes in"),
        FieldSpec("system_heat_capacity", "of the system", "J/K", "Of what is measured"),
    ),
    "Small chamber": (
        FieldSpec("chamber.emissivity", "wall emissivity", "", "0 to 1"),
        FieldSpec("chamber.area_ratio", "area ratio", "", "The probe's area over the wall's"),
    ),
    "Two probes": (
        FieldSpec("two_probes.polished", "polished reads", "°C", "Clear fluid and wall: the two probes find them"),
        FieldSpec("two_probes.black", "black reads", "°C", "Beside the polished one"),
        FieldSpec("two_probes.polished_emissivity", "polished emissivity", "", "0 to 1"),
        FieldSpec("two_probes.black_emissivity", "black emissivity", "", "0 to 1"),
    ),
}
FIELDS = {spec.key: spec for specs in GROUPS.values() for spec in specs}


def read_texts(path: Path) -> dict[str, str]:
    """What each field shows of the file."""
    study = parse_toml(read_text(path, LARGEST_TOML))
    texts = {}
    for key, spec in FIELDS.items():
        section, _, name = key.rpartition(".")
        table = study.get(section, {}) if section else study
        texts[key] = _text(table.get(name, "") if isinstance(table, dict) else "", spec.unit)
    return texts


def _text(written: Any, usual: str | None) -> str:
    if not isinstance(written, dict):
        return str(written).removesuffix(f" {usual}")
    readings = written.get("readings")
    numbers = " ".join(map(str, readings)) if isinstance(readings, list) else str(written.get("value", 0))
    text = with_unit(numbers, "" if written.get("unit") == usual else str(written.get("unit", "")))
    marks = {"half_width": "+-", "u": "u", "expanded": "U"}
    return text + "".join(f" {mark} {written[key]}" for key, mark in marks.items() if key in written)


def _value(text: str, spec: FieldSpec, before: Any) -> Any:
    """What the file is to hold. The keys that a field cannot show stay as they were."""
    if spec.unit is None:
        return text
    text, _, expanded = text.partition(" U ")
    if text.endswith((" u", " U", "+", "+-", "±")):
        raise InputError("the uncertainty is still to come, like 80 +- 5 or 80 u 10 %")
    table = quantity_table(text)
    table["unit"] = quantity_table(_SPREAD.split(text)[0])["unit"] or spec.unit
    old = dict(before) if isinstance(before, Mapping) else {}
    if expanded:
        table |= {"expanded": expanded.strip(), "k": old.get("k", 2)}
    same_form = any(key in table and key in old for key in ("half_width", "u", "expanded"))
    carried_over = ("description", "distribution", "dof") if same_form else ("description",)
    table |= {key: old[key] for key in carried_over if key in old}
    if table.keys() == {"value", "unit"}:
        return with_unit(f"{table['value']:.12g}", table["unit"]) if table["unit"] else table["value"]
    return {key: value for key, value in table.items() if value != ""}


def _apply(
    study: MutableMapping[str, Any],
    changes: Mapping[str, str],
    new_table: Callable[[], MutableMapping[str, Any]] = dict,
) -> None:
    for key, text in changes.items():
        section, _, name = key.rpartition(".")
        table = study.setdefault(section, {}) if section else study
        if not isinstance(table, MutableMapping):
            raise InputError(f"{section}: this must be a table of keys; mend the file")
        if not text:
            table.pop(name, None)
        else:
            before = table.get(name)
            with at(key):
                value = _value(text, FIELDS[key], before)
            if isinstance(value, dict):
                kept = before if isinstance(before, MutableMapping) else new_table()
                for gone in kept.keys() - value.keys():
                    del kept[gone]
                kept.update(value)
                value = kept
            if value is not before:
                table[name] = value
    for section in {key.rpartition(".")[0] for key in changes} - {""}:
        if not study[section]:
            del study[section]


def _reduce(study: Mapping[str, Any], folder: Path) -> "Reduction":
    from thermobench.core.methods.installation.reduction import reduce
    from thermobench.core.methods.installation.study import InstallationStudy

    return reduce(InstallationStudy.read(study), folder)


def calculate(path: Path, changes: Mapping[str, str]) -> "Reduction":
    """The file as it would be with these fields changed, to first order."""
    study = parse_toml(read_text(path, LARGEST_TOML))
    _apply(study, changes)
    return _reduce(study, path.parent)


def save(path: Path, changes: Mapping[str, str]) -> str:
    """Only the fields that were changed are written. A study that would not reduce is left as it is."""
    calculate(path, changes)
    document = tomlkit.parse(read_text(path, LARGEST_TOML))
    _apply(document, changes, tomlkit.inline_table)
    text = tomlkit.dumps(document)
    _reduce(parse_toml(text), path.parent)
    with new_file(path, replace=True) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return f"Saved {path.name}."
