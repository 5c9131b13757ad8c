"""A reduction's results and checks as rows of a table."""

from typing import TYPE_CHECKING

from rich.text import Text

from thermobench.tui.app.widgets.grid import Cell
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, plain
from thermobench.tui.console import formatting

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Check, Reduction


def result_rows(reduction: "Reduction") -> list[list[Cell]]:
    """The failed checks stand on top, and those that passed at the end."""
    rows = [_check_row(check) for check in reduction.checks if not check.passed]
    for result in reduction.results:
        style = "bold" if result.main else ""
        rows.append([plain(formatting.words(result.label), style), plain(result.statement, style)])
    rows += [[plain("note on reading"), plain(note)] for note in reduction.notes]
    return [*rows, *(_check_row(check) for check in reduction.checks if check.passed)]


def _check_row(check: "Check") -> list[Cell]:
    word, name, detail = formatting.check_cells(check)
    return [plain(formatting.words(name)), Text.assemble((f"{word} ", GOOD if check.passed else BAD), plain(detail))]
