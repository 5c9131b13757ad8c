"""The forms of the precision study's page: readings, factors and findings."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events
from textual.app import ComposeResult
from textual.widgets import Input

from thermobench.core.errors import InputError
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse
from thermobench.tui.app.widgets.plain_text import PlainText

if TYPE_CHECKING:
    from thermobench.core.methods.precision.readings import Readings, Trial
    from thermobench.core.methods.precision.study import Factor, PrecisionStudy


def pasted_line(text: str) -> str:
    """A row or a column from a spreadsheet as one line. An empty cell keeps its place, as a -."""
    rows = [line.split("\t") for line in text.rstrip("\r\n").splitlines()]
    if len(rows) > 1 and any(len(row) > 1 or len(row[0].split()) > 1 for row in rows):
        raise InputError("this has several rows and columns, not all of which may be readings; paste one row or column")
    return " ".join(cell.strip() or "-" for row in rows for cell in row)


class _ReadingsInput(Input):
    def _on_paste(self, event: events.Paste) -> None:
        """An Input would keep only the first line."""
        event.stop()
        event.prevent_default()
        try:
            self.replace(f" {pasted_line(event.text)} ", *self.selection)
        except InputError as error:
            self.screen.query_one("#outcome", PlainText).show(str(error))


class _ReadingsForm(Form):
    def compose(self) -> ComposeResult:
        with self.box(self._heading, "Enter saves, Esc closes"):
            yield _ReadingsInput(select_on_focus=False, compact=True)
            yield PlainText(self._text, id="outcome", classes="explanation")

    def on_mount(self) -> None:
        # Once it has its width, so that it scrolls to the end of a long paste and not past it.
        self.call_after_refresh(self.query_one(Input).insert, self._fields[0].value, 0)


def ask_readings(
    app: Viewer, readings: "Readings", trial: "Trial", save: Callable[[str], str], start: str, text: str
) -> None:
    levels = ", ".join(f"{name} {level}" for name, level in trial.levels.items())
    stage = f" ({readings.stage.name})" if readings.stage.name else ""
    title = f"Trial {trial.name}{stage}: {levels}"

    def submit(typed: list[str], then: Accept, failed: Refuse) -> None:
        def refused(message: str) -> None:
            failed(message)
            app.reduce()  # the table may have been changed from outside

        app.perform(partial(save, typed[0]), then, refused)

    app.push_screen(_ReadingsForm(title, [Field("readings", start)], submit, text))


def _factor_text(factor: "Factor") -> str:
    name = f"{factor.name} within {factor.within}" if factor.within else factor.name
    return f"{name}: {'; '.join(factor.levels)}" if factor.levels else name


def _factor_table(text: str) -> dict[str, Any]:
    head, _, levels = text.partition(":")
    name, _, within = head.partition(" within ")
    listed = [level.strip() for level in re.split(";" if ";" in levels else r",\s", levels) if level.strip()]
    if len(listed) < 2 and name.strip() != "trial":
        raise InputError(f"'{name.strip()}' needs two levels or more, like thickness: 20 mm; 40 mm")
    return {key: each for key, each in (("name", name.strip()), ("levels", listed), ("within", within.strip())) if each}


def edit_design(app: Viewer, study: "PrecisionStudy", index: int) -> None:
    from thermobench.core.methods.precision.editing import save_design
    from thermobench.core.methods.precision.study import MOST_FACTORS

    stage = study.stages[index]
    counts = {"readings": "readings a trial", "repeats": "trials a combination", "seed": "seed of the order"}

    def submit(*typed: str) -> str:
        sheet = {}
        for (key, label), text in zip(counts.items(), typed[MOST_FACTORS:], strict=True):
            if not re.fullmatch("[0-9]{1,15}", text):
                raise InputError(f"{label}: give a whole number")
            sheet[key] = int(text)
        return save_design(app.subject.path, index, [_factor_table(t) for t in typed[:MOST_FACTORS] if t], sheet)

    texts = [*map(_factor_text, stage.factors), *[""] * MOST_FACTORS][:MOST_FACTORS]
    fields = [Field(f"factor {number}", text) for number, text in enumerate(texts, 1)]
    fields += [Field(label, str(getattr(stage.run_sheet, key)), number=True) for key, label in counts.items()]
    text = "Crossed: 'thickness: 20 mm; 40 mm'. Nested: 'day within operator: 1; 2'. 8 to 10 readings are advised."
    app.form("Factors and levels of the second stage" if index else "Factors and levels", fields, submit, text)


def edit_finding(app: Viewer, study: "PrecisionStudy", area: str, question: str) -> None:
    from thermobench.core.methods.precision.editing import save_finding

    field = Field("finding", " ".join(getattr(study.second_stage, area).split()))
    text = f"{question} Write what you found and what you changed; it is kept in the study's file."
    app.form(area.capitalize(), [field], partial(save_finding, app.subject.path, area), text)
