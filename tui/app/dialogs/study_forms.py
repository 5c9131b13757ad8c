"""The forms that change a run's study: its type B terms, and its specimen."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from thermobench.core.errors import InputError, at
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.numbers import require_one_meaning, split_amount
from thermobench.core.store.requests import AmendStudy
from thermobench.tui.app.dialogs.specimen import HOW_TO_WRITE, SpecimenFields, amount_text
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


def _read_study(app: Viewer) -> dict[str, Any]:
    """Only inside a job of the reduction's reader."""
    from thermobench.core.run.study import study_table

    if app.subject.snapshot:
        return study_table(app.reduction_reader.run)
    return parse_toml(read_text(app.subject.path, LARGEST_TOML))


def term_table(typed: Mapping[str, str]) -> dict[str, Any] | bool:
    """From the fields of the form. False where they give no value and no uncertainty, which removes the term."""
    table: dict[str, Any] = {key: text for key, text in typed.items() if text}
    sizes = [table[key] for key in _SIZE_KEYS if key in table]
    if not sizes:
        return False
    for key in table.keys() - {"description"}:
        with at(key):
            require_one_meaning(table[key])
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
            fields.append(Field(key, amount_text(term.get(key), unit), hint=_TERM_HINTS.get(key, "")))
        where = "in the run, with a line in its diary" if app.subject.snapshot else "in the study's file"
        text = f"It is saved {where}. With no value and no uncertainty, the term is removed."
        app.form("Change a term" if term else "Add a type B term", fields, submit, text)

    app.reduction_reader.submit("study", partial(_read_study, app), show, app.show_error)


def edit_specimen(app: Viewer) -> None:
    def read() -> tuple[str, SpecimenFields]:
        study = _read_study(app)
        return study["specimen"].get("name", ""), SpecimenFields(study)

    def show(found: tuple[str, SpecimenFields]) -> None:
        name, specimen = found

        def submit(name: str, *typed: str) -> str:
            app.edit_run(AmendStudy("specimen", specimen.table(name, typed)))
            return "The specimen is saved with the run."

        app.form("Specimen", [Field("name", name), *specimen.fields], submit, HOW_TO_WRITE)

    app.reduction_reader.submit("study", read, show, app.show_error)
