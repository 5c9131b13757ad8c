"""A result's budget, opened row by row down to the readings; Monte Carlo; what-if."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.actions import SkipAction
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import DataTable

from thermobench.core.numbers import with_unit
from thermobench.tui.app.dialogs.study_forms import edit_term
from thermobench.tui.app.pages.page import Page
from thermobench.tui.app.widgets.budget import BudgetGrid
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Result
    from thermobench.core.uncertainty.budget import Budget, Row


class Budgets(Page):
    NAME = "budgets"
    HELP = (
        "A row marked + opens into its own budget. Contributions keep their sign; a row named correlation holds what "
        "the others share. A what-if changes nothing in the record."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(
            "right", "open", "Open", key_display="→", priority=True, tooltip="Open the row's own budget (or Enter)"
        ),
        Binding(
            "left,backspace",
            "back",
            "Back",
            key_display="←",
            priority=True,
            show=False,
            tooltip="Back to the budget above",
        ),
        Binding("v", "choose", "Result", tooltip="Choose another result"),
        Binding("m", "monte_carlo", "MC", tooltip="Monte Carlo: histogram, intervals and the first-order test"),
        Binding("i", "what_if", "What if", tooltip="Try another value or uncertainty for the row"),
        Binding("t", "term", "Term", tooltip="Add, change or remove a type B term, and save it"),
        Binding("escape", "leave", "Drop what-if", show=False, tooltip="Back to the recorded budget, or the one above"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._drawn_for: object = None
        self._label = ""
        self._recorded: Result | None = None
        self._result: Result | None = None  # the recorded one, or its what-if
        self._path: list[int] = []  # the rows that are opened
        self._changes: list[str] = []

    def compose_body(self) -> ComposeResult:
        yield PlainText(id="statement")
        yield BudgetGrid(id="rows")
        yield PlainText(id="detail")

    def _budgets(self) -> "list[Budget]":
        """From the result down to the one on show."""
        if self._result is None:
            self._path.clear()
            return []
        budgets = [self._result.budget]
        for index in self._path:
            rows = budgets[-1].rows
            inner = rows[index].budget if index < len(rows) else None
            if not inner:
                break
            budgets.append(inner)
        del self._path[len(budgets) - 1 :]
        return budgets

    @property
    def _row(self) -> "Row | None":
        rows = self._budgets()[-1].rows if self._result else []
        cursor = self.query_one(BudgetGrid).chosen
        return rows[cursor] if cursor < len(rows) else None

    def update_body(self) -> None:
        app = self.viewer
        if app.result_to_open:
            self._label = app.result_to_open
            app.result_to_open = None
            self._path = []
            self._drawn_for = None
        inputs = (id(app.reduction), app.reduction_note)
        if inputs != self._drawn_for:
            self._drawn_for = inputs
            results = app.reduction.results if app.reduction else []
            self._recorded = max(results, key=lambda each: (each.label == self._label, each.main), default=None)
            self._drop_what_if()

    def action_leave(self) -> None:
        if self._changes:
            self._drop_what_if()
        elif self._path:
            self.action_back()
        else:
            raise SkipAction

    def _drop_what_if(self) -> None:
        self._result, self._changes = self._recorded, []
        self._paint()

    def _paint(self, cursor: int | None = None) -> None:
        statement, grid = self.query_one("#statement", PlainText), self.query_one(BudgetGrid)
        if self._result is None or self._recorded is None:
            statement.show(f" {self.viewer.reduction_note}")
            grid.show_rows([])
            grid.border_title = grid.border_subtitle = None
            return
        text = Text.assemble(
            plain(f" {formatting.words(self._recorded.label)}  "), plain(self._recorded.statement, "bold")
        )
        checks = self.viewer.reduction.checks if self.viewer.reduction else []
        if failed := formatting.failed_checks(checks):
            text.append_text(plain(f"\n FAILED, see page 3: {failed}", BAD))
        if self._changes:
            text.append_text(
                plain(f"\n WHAT IF {'; '.join(self._changes)}: {self._result.statement}. Esc drops it.", WARN)
            )
        statement.show(text)
        budgets = self._budgets()
        budget = budgets[-1]
        names = [formatting.words(each.quantity.name) for each in budgets]
        scale, shown = (1.0, None) if self._path else (self._result.scale, self._result.stated_in)
        value = with_unit(formatting.measured(budget.value * scale, budget.u * scale), shown or budget.quantity.unit)
        grid.border_title = plain(f"{' > '.join(names if len(names) < 5 else ['...', *names[-3:]])} = {value}")
        grid.border_subtitle = plain(formatting.combined(budget, shown))
        grid.show_rows(budget.rows, openable=True, scale=scale)
        if cursor is not None:
            grid.choose(cursor)
        self.on_data_table_row_highlighted()

    def on_data_table_row_highlighted(self) -> None:
        """What a narrow screen has no columns for."""
        text = Text()
        if row := self._row:
            facts = [row.stated, row.distribution, f"sensitivity {formatting.small(row.sensitivity, 4)}"]
            if row.dof < 1e4:
                facts.append(f"{formatting.small(row.dof, 3)} degrees of freedom")
            text = plain(f"{row.name}: {row.description}".removesuffix(": "))
            text.append_text(plain(f"\n{', '.join(filter(None, facts))}" if row.node else "", QUIET))
        self.query_one("#detail", PlainText).show(text)

    def on_data_table_row_selected(self, event: DataTable.RowSelected) -> None:
        self.action_open()

    def action_open(self) -> None:
        row = self._row
        if row and (budget := row.budget):
            path = [*self._path, self.query_one(BudgetGrid).chosen]

            def opened(_: object) -> None:
                self._path = path
                self._paint(cursor=0)

            self.viewer.reduction_reader.submit("open", budget.prepare, opened, self.viewer.show_error)

    def action_back(self) -> None:
        if self._path:
            self._paint(cursor=self._path.pop())

    def action_choose(self) -> None:
        def choose(label: str) -> None:
            self.viewer.result_to_open = label
            self.update_body()

        if (reduction := self.viewer.reduction) and reduction.results:
            choices = [
                (f"{formatting.words(each.label)}  {each.statement}", partial(choose, each.label))
                for each in reduction.results
            ]
            self.viewer.choose("Show the budget of", choices)

    def action_monte_carlo(self) -> None:
        from thermobench.tui.app.dialogs.monte_carlo import MonteCarloView

        if self._result:
            self.app.push_screen(MonteCarloView(replace(self._result), " (what if)" if self._changes else ""))

    def action_term(self) -> None:
        row = self._row
        edit_term(self.viewer, row.name if row and not self._path else "")

    def action_what_if(self) -> None:
        row, result = self._row, self._result
        if row is None or row.node is None or result is None:
            return
        node = row.node
        path = list(self._path)

        def job(value: str, u: str) -> "tuple[Result, str]":
            from thermobench.core.results.what_if import what_if

            tried = what_if(result, node, value, u)
            budget = tried.budget
            for index in path:
                budget = budget.rows[index].budget or budget
            budget.prepare()
            change = f"{row.name} = {value}" if value else row.name
            return tried, f"{change}, u = {u}" if u else change

        def submit(typed: list[str], close: Accept, refuse: Refuse) -> None:
            def take(outcome: "tuple[Result, str]") -> None:
                self._result, change = outcome
                self._changes.append(change)
                close()
                self._paint()

            self.viewer.reduction_reader.submit("what if", partial(job, *typed), take, refuse)

        fields = [
            Field("value", number=True, hint=with_unit(formatting.measured(row.value, row.u), row.unit)),
            Field("u", number=True, hint=formatting.small(row.u, 3)),
        ]
        text = "Leave a field empty to keep it. The record is not touched."
        self.app.push_screen(Form(f"What if {row.name} were", fields, submit, text))


PAGE = Budgets
