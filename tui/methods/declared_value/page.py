"""A declared value, with the results that went in."""

from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType

from thermobench.core.errors import InputError
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.declared_value.editing import change
from thermobench.core.methods.declared_value.reduction import RESULTS
from thermobench.core.results.reduction import Reduction
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.pages.results_with_plot import ResultsWithPlot
from thermobench.tui.app.setup.keys import Key, Kind, ask, changes_of
from thermobench.tui.app.widgets.dialog import Field

_KEYS = [
    Key("thickness", hint="like 50 mm, 80 mm", kind=Kind.LIST),
    Key("temperature", "declared at", "like 10 °C"),
    Key("measured_temperature", hint="of results that do not say"),
    Key("temperature_factor", hint="like 0.0035 1/K"),
    Key("moisture", "declared moisture", "like 1 %"),
    Key("measured_moisture", hint="of results that do not say"),
    Key("moisture_factor", kind=Kind.AMOUNT),
    Key("ageing_factor", hint="1", kind=Kind.AMOUNT),
    Key("fractile", hint="90 %", kind=Kind.AMOUNT),
    Key("confidence", hint="90 %", kind=Kind.AMOUNT),
]


class DeclaredPage(ResultsWithPlot):
    NAME, LISTING = "declared", RESULTS
    HELP = "The table lists every result, and says whether it went in. Each change is saved to the study at once."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "exclude", "Exclude", tooltip="Leave the chosen result out, or take it back in"),
        Binding("i", "edit", "Conditions", tooltip="The thicknesses, the declared conditions and the factors"),
    ]

    def findings(self, reduction: Reduction) -> str:
        conductivity, *resistances = (each for each in reduction.results if each.main)
        declared = [f"λ = {conductivity.statement}"]
        declared += [f"R = {each.statement}" + (f" at {each.point}" if each.point else "") for each in resistances]
        found = {each.name: each for each in reduction.results}
        fractile = f"{1e3 * found['fractile'].value:.2f} mW/(m K)"
        return f"Declared {', '.join(declared)}.\nThe fractile is {fractile}, of {found['count'].value:.0f} results."

    def action_exclude(self) -> None:
        if (row := self.chosen_row()) is None:
            return
        name, path = row[0], self.viewer.subject.path

        def exclude(reason: str | None) -> str:
            if reason == "":
                raise InputError("reason: say why, for the record")
            change(path, ["exclude"], {name: reason})
            return f"Excluded {name}." if reason else f"{name} goes in again."

        if row[-2]:  # it has a converted value
            self.viewer.form(f"Exclude {name}", [Field("reason")], exclude)
        else:
            self.viewer.perform(partial(exclude, None))

    def action_edit(self) -> None:
        path = self.viewer.subject.path

        def offer(table: dict[str, object]) -> None:
            def apply(*typed: str) -> None:
                change(path, [], changes_of(_KEYS, table, typed))

            ask(self.app, "The declaration", [key.field(table) for key in _KEYS], apply, self.viewer.reduce, _KEYS)

        run_in_background(self.app, lambda: parse_toml(read_text(path, LARGEST_TOML)), offer, self.viewer.show_error)


PAGE = DeclaredPage
