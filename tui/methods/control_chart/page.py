"""A control chart, with its points."""

from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType

from thermobench.core.errors import InputError
from thermobench.core.methods.control_chart import charts
from thermobench.core.methods.control_chart.reduction import POINTS, ChartReduction
from thermobench.core.methods.control_chart.study import FOLDER
from thermobench.core.results.reduction import Reduction
from thermobench.tui.app.pages.results_with_plot import ResultsWithPlot
from thermobench.tui.app.widgets.dialog import Field
from thermobench.tui.methods.control_chart.terms import add_term


class ChartPage(ResultsWithPlot):
    NAME, LISTING = "chart", POINTS
    HELP = "A signal stands until it is explained. Each change is saved to the chart's file at once."
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f", "freeze", "Freeze", tooltip="Fix the limits on a baseline"),
        Binding("a", "explain", "Explain", tooltip="Say what was found and done about the signals"),
        Binding("x", "exclude", "Exclude", tooltip="Leave the chosen point out, or take it back in"),
        Binding("t", "term", "Term", tooltip="Add the long-term scatter to later budgets"),
    ]

    def findings(self, reduction: Reduction) -> str:
        assert isinstance(reduction, ChartReduction)
        shown = {"centre": "centre", "sigma": "σ", "long_term_scatter": "scatter", "uses": "uses"}
        figures = [f"{shown[each.name]} {each.statement}" for each in reduction.results if each.name in shown]
        return f"{len(reduction.points)} points: {reduction.state}.\n{'; '.join(figures)}"

    def action_freeze(self) -> None:
        def freeze(which: str, count: str, again: str) -> str:
            if count and not count.isdecimal():
                raise InputError("points: give a whole number, or leave it blank for all")
            own = {which: int(count)} if count else {}
            return charts.freeze(self.viewer.subject.path, own.get("first"), own.get("last"), again == "yes")

        fields = [Field("on its", "first", choices=["first", "last"]), Field("points", hint="blank for all")]
        fields.append(Field("replace frozen ones", "no", choices=["no", "yes"]))
        self.viewer.form("Freeze the limits", fields, freeze)

    def action_explain(self) -> None:
        text = "Say what was found and done. The points stay in the chart."
        self.viewer.form(
            "Explain the signals", [Field("reason")], partial(charts.explain, self.viewer.subject.path), text
        )

    def action_exclude(self) -> None:
        if (row := self.chosen_row()) is None or self.viewer.reduction is None:
            return
        exclude = partial(charts.exclude, self.viewer.subject.path, row[0])
        if any(each.what == row[0] for each in self.viewer.reduction.left_out):
            self.viewer.perform(partial(exclude, None))
        else:
            self.viewer.form(f"Exclude {row[0]}", [Field("reason")], exclude)

    def action_term(self) -> None:
        path = self.viewer.subject.path.absolute()
        bench = path.parent.parent if path.parent.name == FOLDER else path.parent
        fields, text = [Field("file", "config.toml", hint="or a study")], f"In {bench}."
        self.viewer.form("Add the long-term scatter", fields, lambda name: add_term(path, bench / name), text)


PAGE = ChartPage
