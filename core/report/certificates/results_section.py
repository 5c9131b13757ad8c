"""The results of a certificate: its tables, their figure, and any curve."""

from collections.abc import Sequence

from thermobench.core.report.certificates.certificate import Certificate
from thermobench.core.report.certificates.chart import Point, chart
from thermobench.core.report.certificates.phrases import Phrases
from thermobench.core.report.certificates.stating import StatedLine, state_all
from thermobench.core.report.document import Block, Drawing, Paragraph, Table, TableRow
from thermobench.core.report.pdf import without_controls
from thermobench.core.results.certified import ResultTable
from thermobench.core.results.reduction import Equation
from thermobench.core.units import unit

_SAME_POINT = 3.0  # K between a line as found and its fellow as left
_FEWEST_DRAWN = 3
Pair = tuple[StatedLine | None, StatedLine | None]  # as found, and as left


class ResultsSection:
    def __init__(self, certificate: Certificate) -> None:
        self._part, self._say = certificate.part, certificate.laboratory.phrases
        self._left = state_all(certificate.left, certificate.laboratory)
        self._found = state_all(certificate.found, certificate.laboratory)[0] if certificate.found else []
        self._lines = [*self._found, *(line for table in self._left for line in table)]
        self._coverages = {line.coverage for line in self._lines}

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for index, (table, lines) in enumerate(zip(self._part.tables, self._left, strict=True)):
            blocks.append(self._table(table, lines, [] if index else self._found))
        blocks.append(Paragraph(self._coverage(), "note"))
        if not all(line.is_in_scope for line in self._lines):
            blocks.append(Paragraph(self._say("outside_scope"), "note"))
        if self._part.tables[0].is_drawn and len(self._left[0]) >= _FEWEST_DRAWN:
            blocks.append(self._drawing())
        return blocks

    def _coverage(self) -> str:
        if len(self._coverages) > 1:
            return self._say("coverage_in_table")
        k, probability = map(self._say.numbers, next(iter(self._coverages)))
        return self._say("coverage", k=k, probability=probability)

    def _table(self, table: ResultTable, left: Sequence[StatedLine], found: Sequence[StatedLine]) -> Table:
        say, note = self._say, self._say(table.note) if table.note else ""
        caption = say(table.phrase) if len(self._part.tables) > 1 or self._part.equations else ""
        if not found:
            headings, rows = self._headings(left[0]), [self._cells(line) for line in left]
        else:
            sides = [self._headings(found[0]), self._headings(left[0])]
            headings = [
                f"{say(side)}\n{heading}" if not index else heading
                for side, own in zip(("as_found", "as_left"), sides, strict=True)
                for index, heading in enumerate(own)
            ]
            rows = [
                [cell for line, own in zip(pair, sides, strict=True) for cell in (self._cells(line) or [""] * len(own))]
                for pair in _paired(found, left)
            ]
        return Table(headings, [*map(TableRow, rows)], caption, note, dense=len(headings) > 7, is_numeric=True)

    def _headings(self, stated: StatedLine) -> list[str]:
        say, line = self._say, stated.line
        headings = [say("point")] if line.label else [""] if line.phrase else []
        headings += [say.heading(say(given.phrase), given.unit) for given in line.given]
        for each in line.stated:
            shown = stated.rounded(each.result).unit
            headings += [say.heading(say(each.phrase), shown)] if each.has_value else []
            headings.append(say.heading("U", unit(shown).difference.text))
        return headings + (["k", say.heading(say("probability"), "%")] if len(self._coverages) > 1 else [])

    def _cells(self, stated: StatedLine | None) -> list[str]:
        if stated is None:
            return []
        line = stated.line
        cells = [stated.given(given) for given in line.given]
        for each in line.stated:
            found = stated.rounded(each.result)
            cells += [f"{found.value:f}"] if each.has_value else []
            cells.append(f"{found.expanded:f}")
        cells[-1] += "" if stated.is_in_scope else " *"
        cells += stated.coverage if len(self._coverages) > 1 else ()
        label = self._say(line.phrase) if line.phrase else line.label
        return [*([label] if label else []), *map(self._say.numbers, cells)]

    def _drawing(self) -> Drawing:
        say, first = self._say, self._left[0][0]
        drawn = next(each for each in first.line.stated if each.result is first.line.main)
        series = [(say("as_found"), _points(self._found))] if self._found else []
        series.append((say("as_left"), _points(self._left[0])))
        y_label = f"{say(drawn.phrase)} / {say.numbers(first.rounded(drawn.result).unit)}"
        svg = without_controls(chart(series, f"{say('temperature')} / °C", y_label, say.numbers))
        return Drawing(say("figure", quantity=say(drawn.phrase)), svg)


def _points(lines: Sequence[StatedLine]) -> list[Point]:
    found = [(each.line.celsius or 0.0, each.rounded(each.line.main)) for each in lines]
    return [(celsius, float(stated.value), float(stated.expanded)) for celsius, stated in found]


def _paired(found: Sequence[StatedLine], left: Sequence[StatedLine]) -> list[Pair]:
    """By temperature. A line without a fellow stands alone, and none is dropped."""

    def celsius(line: StatedLine | None) -> float:
        return (line.line.celsius or 0.0) if line else 0.0

    waiting, pairs = list(found), list[Pair]()
    for line in left:
        apart = [abs(celsius(each) - celsius(line)) for each in waiting]
        is_near = bool(apart) and min(apart) <= _SAME_POINT
        pairs.append((waiting.pop(apart.index(min(apart))) if is_near else None, line))
    pairs += [(line, None) for line in waiting]
    return sorted(pairs, key=lambda pair: round(celsius(pair[1] or pair[0])))


def curve_blocks(equations: Sequence[Equation], say: Phrases) -> list[Block]:
    blocks: list[Block] = []
    for each in equations:
        assert each.celsius is not None
        legend = "correction" if each.kind in ("lagrange", "none") else each.kind.replace("-", "_")
        low, high = (say.numbers(f"{end:z.1f}") for end in each.celsius)
        blocks.append(Paragraph(say.numbers(f"{each.form}\n{each.with_numbers}"), "equation"))
        blocks.append(Paragraph(f"{say(f'legend_{legend}')} {say('curve_range', low=low, high=high)}"))
    return blocks
