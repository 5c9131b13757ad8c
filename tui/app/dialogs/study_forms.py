"""The forms that change a run's study: its type B terms, and its specimen."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.catalogue import method
from thermobench.core.numbers import split_amount, with_unit
from thermobench.core.store.requests import AmendStudy
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Field

_TERM_KEYS = ("value", "half_width", "distribution", "u", "expanded", "k", "dof", "description")
_SIZE_KEYS = ("value", "half_width", "u", "expanded")  # those that have the term's unit
_TERM_HINTS = {
    "value": "a correction, if it is not zero",
    "half_width": "like 0.15 mW/(m K), or 0.5 %",
    "distribution": "rectangular, triangular or u-shaped",
    "u": "or a standard uncertainty",
    "expanded": "or U, with its k",
}
_SPECIMEN_KEYS = {
    "gauge": "thickness gauge",
    "length": "length",
    "width": "width",
    "mass_before": "mass before",
    "mass_after": "mass after",
}
_OPTIONAL_SPECIMEN_KEYS = {"free_thickness": "free thickness"}


def _read_study(app: Viewer) -> dict[str, Any]:
    """Only inside a job of the reduction's reader."""
    from thermobench.core.run.study import study_table

    if app.subject.snapshot:
        return study_table(app.reduction_reader.run)
    return parse_toml(read_text(app.subject.path, LARGEST_TOML))


def _specimen_keys(method_name: str) -> dict[str, str]:
    """The form's quantities besides the thickness, with their labels. It loads the method, so it belongs in a job."""
    model = method(method_name).study.model_fields["specimen"].annotation
    assert model is not None
    return _SPECIMEN_KEYS | {key: label for key, label in _OPTIONAL_SPECIMEN_KEYS.items() if key in model.model_fields}


def _amount_text(value: object, unit: str) -> str:
    if value is None:
        return ""
    return with_unit(f"{value:.12g}", unit) if isinstance(value, int | float) else str(value)


def term_table(typed: Mapping[str, str]) -> dict[str, Any] | bool:
    """From the fields of the form. False where they give no value and no uncertainty, which removes the term."""
    table: dict[str, Any] = {key: text for key, text in typed.items() if text}
    sizes = [table[key] for key in _SIZE_KEYS if key in table]
    if not sizes:
        return False
    table["unit"] = split_amount(sizes[0])[1]
    for key in ("value", "k", "dof"):
        if key in table:
            with at(key):
                table[key] = split_amount(table[key])[0]
    return table


def edit_term(app: Viewer, name: str) -> None:
    """The named term if the study has it, and else a new one."""

    def submit(new_name: str, *typed: str) -> str:
        if not new_name:
            raise InputError("the term needs a name")
        body = term_table(dict(zip(_TERM_KEYS, typed, strict=True)))
        if app.subject.snapshot:
            return app.edit_run(AmendStudy(f"term.{new_name}", body)).text
        from thermobench.core.methods.study_editing import save_term

        return save_term(app.subject.path, new_name, body)

    def show(study: dict[str, Any]) -> None:
        term: dict[str, Any] = next((each for each in study.get("term", []) if each.get("name") == name), {})
        fields = [Field("name", term.get("name", ""))]
        for key in _TERM_KEYS:
            unit = term.get("unit", "") if key in _SIZE_KEYS else ""
            fields.append(Field(key, _amount_text(term.get(key), unit), hint=_TERM_HINTS.get(key, "")))
        where = "in the run, with a line in its diary" if app.subject.snapshot else "in the study's file"
        text = f"It is saved {where}. With no value and no uncertainty, the term is removed."
        app.form("Change a term" if term else "Add a type B term", fields, submit, text)

    app.reduction_reader.submit("study", partial(_read_study, app), show, app.show_error)


def _quantity_text(written: Any) -> str:
    """As the form shows it: "33.7 33.9 mm" for readings, "500 mm ± 1" for limits, "33.8 mm u 0.1" for u."""
    if not isinstance(written, dict):
        return _amount_text(written, "")
    if readings := written.get("readings"):
        return with_unit(" ".join(f"{reading:.9g}" for reading in readings), written.get("unit", ""))
    text = _amount_text(written.get("value", 0), written.get("unit", ""))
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


def edit_specimen(app: Viewer) -> None:
    def read() -> tuple[dict[str, Any], dict[str, str]]:
        study = _read_study(app)
        return study["specimen"], _specimen_keys(study["method"])

    def show(found: tuple[dict[str, Any], dict[str, str]]) -> None:
        specimen, keys = found
        slabs = specimen["thickness"] if isinstance(specimen["thickness"], list) else [specimen["thickness"]]
        before = dict(zip(("thickness, slab 1", "thickness, slab 2"), [*slabs, None], strict=False))
        before |= {label: specimen.get(key) for key, label in keys.items()}
        texts = {label: _quantity_text(written) for label, written in before.items()}

        def submit(name: str, description: str, *typed: str) -> str:
            tables = []
            for label, text in zip(texts, typed, strict=True):
                if text == texts[label]:  # what was left alone keeps whatever the form cannot show
                    tables.append(before[label])
                else:
                    with at(label):
                        tables.append(quantity_table(text) if text else None)
            changed: dict[str, Any] = {
                "name": name,
                "description": description,
                "thickness": [slab for slab in tables[:2] if slab],
            }
            changed |= dict(zip(keys, tables[2:], strict=True))
            app.edit_run(AmendStudy("specimen", {k: v for k, v in (specimen | changed).items() if v}))
            return "The specimen is saved with the run."

        fields = [Field(key, specimen.get(key, "")) for key in ("name", "description")]
        fields += [Field(label, text, number=True) for label, text in texts.items()]
        text = (
            "Readings: 33.71 33.95 33.62 mm. Limits: 500 +- 1 mm. Standard uncertainty: 590 g u 0.1. "
            "Sizes and masses are one slab's."
        )
        app.form("Specimen", fields, submit, text)

    app.reduction_reader.submit("study", read, show, app.show_error)
