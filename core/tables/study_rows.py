"""Which rows of a study's table are data. A row with numbers is left out only where the table shows what it is."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from thermobench.core.errors import InputError, first_few
from thermobench.core.tables.cells import kind_of
from thermobench.core.tables.layout import Layout, is_comment, is_numbered
from thermobench.core.tables.source import TextRow
from thermobench.core.tables.summary_rows import share_that_sums_up, summary_label

_MOST_SUMMARIES = 200  # rows that are tried as such
_MOST_NAMED = 4


class StudyRows:
    def __init__(self, rows: Sequence[TextRow], layout: Layout) -> None:
        self._width = len(layout.headings)
        self._rows = [row for row in rows if row.cells not in layout.heading_rows]
        self._numeric = [row for row in self._rows if not is_comment(row.cells) and _has_number(row.cells)]
        if self._shape[0] not in "vt":  # then `# 2` is a label
            self._numeric = sorted([*self._numeric, *(row for row in self._rows if is_numbered(row.cells))])
        self._left_out: dict[int, str] = {}  # by line, why
        self.notes: list[str] = []
        self._find_remarks()
        self._find_summaries()
        self._find_key_lines()
        self.data = [row for row in self._rows if row.line not in self._left_out]
        for why in dict.fromkeys(self._left_out.values()):
            named = [_named(row) for row in self._rows if self._left_out.get(row.line) == why]
            self.notes.append(f"left out as {why}: {first_few(named, _MOST_NAMED)}")
        tabular = [row for row in layout.preamble if len(row.cells) == self._width and _numbers_in(row.cells) > 1]
        if tabular:
            self.notes.append(f"the rows above the headings in line {layout.names_line} were not read")

    @cached_property
    def _shape(self) -> str:
        """The commonest kind of cell in each column."""
        rows = [row.cells for row in self._numeric[:40] if not summary_label(row.cells)]
        columns = ([kind_of(cells[i]) for cells in rows if i < len(cells) and cells[i]] for i in range(self._width))
        return "".join(Counter(kinds or " ").most_common(1)[0][0] for kinds in columns)

    def _find_remarks(self) -> None:
        numeric = {row.line for row in self._numeric}
        plain = (row for row in reversed(self._numeric) if not summary_label(row.cells) and not _is_key_line(row))
        last, before = next((row.line for row in plain), 0), 0
        for row in self._rows:
            if is_comment(row.cells):
                if row.line not in numeric:
                    self._left_out[row.line] = "a comment"
            elif row.line not in numeric and not self._is_blank_reading(row, row.line > last, row.line > before + 1):
                self._left_out[row.line] = "holding no number"
            before = before if row.line in self._left_out else row.line

    def _is_blank_reading(self, row: TextRow, is_after_data: bool, is_apart: bool) -> bool:
        """A row without a number that names what was to be measured. The method then says what it lacks."""
        filled = [(index, cell) for index, cell in enumerate(row.cells) if cell]
        if filled[0][1].endswith(":") or (summary_label(row.cells) and is_after_data and not self._is_seen(*filled[0])):
            return False
        if any(kind_of(cell) == "n" or self._shape[i : i + 1] == kind_of(cell) == "t" for i, cell in filled):
            return True
        if any(self._is_seen(index, cell) for index, cell in filled):
            return True
        if not is_after_data:
            return len(filled) > 1 or self._width == 1
        names_a_trial = len(filled) > 1 and all(self._shape[index : index + 1] == "w" for index, _ in filled)
        return not is_apart and (names_a_trial or len(filled) == self._width != 2)

    def _is_seen(self, column: int, cell: str) -> bool:
        return (column, cell) in self._labels

    @cached_property
    def _labels(self) -> set[tuple[int, str]]:
        columns = [index for index, kind in enumerate(self._shape) if kind == "w"]
        return {(index, row.cells[index]) for row in self._numeric for index in columns if index < len(row.cells)}

    def _find_summaries(self) -> None:
        """A row may sum up all the rows above it, or those since the last summary."""
        counts = Counter(labels := [summary_label(row.cells) for row in self._numeric])
        if len(labels) - counts[""] > _MOST_SUMMARIES:
            return
        above: list[Sequence[str]] = []
        shares: dict[str, dict[int, float]] = {}
        since = group = 0
        for row, label in zip(self._numeric, labels, strict=True):
            share = max(share_that_sums_up(row.cells, above[first:]) for first in {0, group}) if label and above else 0
            if label:
                shares.setdefault(label, {})[row.line] = share
            if share < 1:
                group = since
                above.append(row.cells)
            else:
                since = len(above)
        for label, by_line in shares.items():
            self._judge(label, by_line)

    def _judge(self, label: str, shares: dict[int, float]) -> None:
        line = min(shares, key=lambda line: shares[line])
        if shares[line] == 1:
            self._left_out |= dict.fromkeys(shares, "a summary of the rows above")
        elif sum(shares.values()) > len(shares) / 2:
            raise InputError(
                f"line {line}: {label!r} sums up the rows above only in part, so it may be data; remove or rename it"
            )
        elif len(shares) == 1 and not label.endswith(":"):
            self.notes.append(f"line {line} ({label!r}) is no summary of the rows above, and was read as data")

    def _find_key_lines(self) -> None:
        """Like `Room:, 23.5` below the table. With as many numbers as the other rows have, it is one of them."""
        for row in reversed(self._numeric[1:]):
            if row.line in self._left_out:
                continue
            is_short = _numbers_in(row.cells) < self._shape.count("v") or self._shape[0] in "vt"
            if not (_is_key_line(row) and is_short):
                return
            self._left_out[row.line] = "a remark below the table"


def _is_key_line(row: TextRow) -> bool:
    return next(filter(None, row.cells)).endswith(":")


def _has_number(cells: Sequence[str]) -> bool:
    return any(kind_of(cell) == "v" for cell in reversed(cells))


def _numbers_in(cells: Sequence[str]) -> int:
    return sum(kind_of(cell) == "v" for cell in cells)


def _named(row: TextRow) -> str:
    return f"line {row.line} ({next(filter(None, row.cells))[:30]!r})"
