"""A model's graph as linked budgets, in which every value, sensitivity and uncertainty is a formula."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from thermobench.core.report.formulas import ONE, TWO, ZERO, Expression, OperationForm, call, form_of, number, or_zero
from thermobench.core.report.inputs import InputSheets, QuantityCells
from thermobench.core.report.shared_sums import MOST_SUMS, SumSheet, find_shared_sums
from thermobench.core.report.sheet import CellLink, Sheet, sheet_name
from thermobench.core.results.reduction import Result
from thermobench.core.uncertainty.model import Constant, Input, Node, Operation, Step, walk
from thermobench.core.units import unit

_HEADINGS = ("quantity", "value", "unit", "u", "distribution", "dof", "sensitivity", "contribution", "share", "")
_WIDTHS = (26, 16, 12, 14, 13, 11, 14, 14, 9, 40)
_OWN_SHEETS = 24
_LONGEST_TERM = 150  # characters, past which it gets a cell of its own
_LONGEST_SUM = 2000
_LONGEST_SLOPE = 60  # by a shared sum; a formula may hold `MOST_SUMS` of them
_LONGEST_TRAIL = 120
_HEADING_ROW = 4  # of a sheet's first budget
_SHARED = "a weighted sum that several budgets share, in SI units"


@dataclass
class BudgetBlock:
    """The place of one budget: its title, its headings, its rows, the covariances, and its result."""

    sheet: Sheet
    top: int
    trail: str
    nodes: list[Node]  # of its formula, operands first
    rows: dict[Input | Step, Node]  # each with the node that it stands for: itself, or a shared sum
    linearised: set[str] = field(default_factory=set)  # the operations, here or beneath

    @property
    def foot(self) -> int:
        covariance_rows = 1 if len(self.rows) > 1 else 0
        return self.top + 2 + len(self.rows) + covariance_rows


class BudgetSheets:
    def __init__(self, results: Sequence[Result]) -> None:
        self.sheets: list[Sheet] = []
        self.blocks: dict[Step, BudgetBlock] = {}
        title = "Parts of formulas that are too long for one cell, in SI units"
        self.workings = Sheet("Workings", title, (70, 20), ("budget", "part"))
        self._places: dict[Input, str] = {}
        nodes = walk(result.budget.quantity for result in results)
        self._shared = find_shared_sums(nodes)
        self._sum_steps: dict[Node, Step] = {}
        self._lay_out(results)
        self.inputs = InputSheets(self._places)
        self.sums = SumSheet(self.inputs.cells)
        self.cells: dict[Node, QuantityCells] = dict(self.inputs.cells.items())
        self._trail = ""  # of the budget that is being filled
        for node in nodes:
            if step := node if isinstance(node, Step) else self._sum_steps.get(node):
                self._fill(step, self.blocks[step])

    def _lay_out(self, results: Sequence[Result]) -> None:
        """Main results get a sheet each, and the budgets of their rows stand below them."""
        main = [result for result in results if result.main] or results
        others = Sheet("Other budgets", "Budgets of the other results", _WIDTHS, printed_heading=_HEADING_ROW)
        tops: list[BudgetBlock] = []
        for result in [*main, *results]:
            if (step := result.budget.quantity) in self.blocks:
                continue
            sheet = others
            if len(tops) < min(len(main), _OWN_SHEETS):
                name = sheet_name(len(tops) + 1, result.label)
                sheet = Sheet(name, f"Budget of {result.label}", _WIDTHS, printed_heading=_HEADING_ROW)
                self.sheets.append(sheet)
            tops.append(self._place(step, sheet, result.label))
            sheet.reserve(2)  # for k and U
        for top in tops:
            below = [top]
            for block in below:  # it grows on the way, breadth first
                for row in block.rows:
                    if isinstance(row, Input):
                        self._places.setdefault(row, block.trail)
                    elif row not in self.blocks:
                        below.append(self._place(row, block.sheet, f"{block.trail} > {row.name}"))
        if any(top.sheet is others for top in tops):
            self.sheets.append(others)

    def _place(self, step: Step, sheet: Sheet, trail: str) -> BudgetBlock:
        def is_shared(node: Node) -> bool:
            return node in self._shared and self._sum_steps.get(node) is not step

        nodes = walk([step.formula], stop=lambda node: isinstance(node, Step) or is_shared(node))
        trail = trail if len(trail) <= _LONGEST_TRAIL else f"…{trail[-_LONGEST_TRAIL:]}"
        rows: dict[Input | Step, Node] = {}
        for node in nodes:
            if isinstance(node, Input | Step):
                rows[node] = node
            elif is_shared(node):
                named = Step(f"{step.name}, sum {len(rows) + 1}", node, "", _SHARED)
                rows[self._sum_steps.setdefault(node, named)] = node
        block = self.blocks[step] = BudgetBlock(sheet, sheet.last + 1, trail, nodes, rows)
        sheet.reserve(block.foot - block.top + 2)
        return block

    def _short(self, term: Expression, longest: int = _LONGEST_TERM) -> Expression:
        return term if len(term.text) <= longest else self.workings.put(self.workings.add(self._trail), "B", term)

    def _total(self, terms: list[Expression]) -> Expression:
        result = ZERO
        for term in terms:
            result = self._short(result, _LONGEST_SUM) + term
        return result

    def _fill(self, step: Step, block: BudgetBlock) -> None:
        self._trail = block.trail
        sheet, foot = block.sheet, block.foot
        own = unit(step.unit)
        lines = {row: line for line, row in enumerate(block.rows, block.top + 2)}
        values: dict[Node, Expression] = {}
        for row, line in lines.items():
            cells = self.cells[row]
            kind = row.distribution if isinstance(row, Input) else "combined"
            sheet.fill(line, cells.link, None, row.unit, None, kind, cells.dof, None, None, None, row.description)
            its = unit(row.unit)
            values[block.rows[row]] = sheet.put(line, "B", cells.value) * number(its.factor) + number(its.offset)
            if isinstance(row, Step):
                block.linearised |= self.blocks[row].linearised
        slopes = self._differentiate(block, values, self._evaluate(block, values))

        parts, contributions = defaultdict[Input, list[Expression]](list), []
        paths = defaultdict[Step, list[Expression]](list)
        for row, line in lines.items():
            slope = sheet.put(line, "G", slopes[block.rows[row]] * number(unit(row.unit).factor / own.factor))
            u = sheet.put(line, "D", self.cells[row].u)
            contributions.append(sheet.put(line, "H", slope * u))
            for source, component in self.cells[row].components.items():
                parts[source].append(contributions[-1] if source is row else slope * component)
            for shared, inner in self.cells[row].sum_slopes.items():
                paths[shared].append(slope * inner)
        direct = {source: self._total(terms) for source, terms in parts.items()}
        sum_slopes = {shared: self._short(self._total(terms), _LONGEST_SLOPE) for shared, terms in paths.items()}
        components, sum_slopes, variance, dof = self._propagate(step, direct, sum_slopes)

        sheet.put(block.top, "A", block.trail, "bold")
        sheet.fill(block.top + 1, *_HEADINGS, style="heading")
        sheet.fill(foot, step.name, None, step.unit, *[None] * 6, step.description, style="total")
        if block.linearised:
            sheet.put(foot, "J", linearised_note(block), "alarm")
        value = (values[step.formula] - number(own.offset)) / number(own.factor)
        # Inputs that cancel exactly can round the variance below zero.
        u = call("sqrt", Expression(f"MAX({variance.text},0)", max(variance.value, 0.0)))
        found = [sheet.put(foot, column, term, "total") for column, term in zip("BDF", (value, u, dof), strict=True)]
        link = CellLink(step.name, sheet.address(foot, "B"))
        self.cells[step] = QuantityCells(link, found[0], found[1], found[2], components, sum_slopes)
        _shares(block, contributions, found[1])

    def _propagate(
        self, step: Step, direct: Mapping[Input, Expression], sum_slopes: dict[Step, Expression]
    ) -> tuple[Mapping[Input, Expression], dict[Step, Expression], Expression, Expression]:
        """The components and the slopes by sums that the budgets above take, the variance, and its dof."""
        is_sum = self._sum_steps.get(step.formula) is step
        if is_sum or not 0 < len(sum_slopes) <= MOST_SUMS:
            every = dict.fromkeys(source for shared in sum_slopes for source in self.sums.components[shared])
            placed, variance, dof = self.inputs.combine(self._trail, self._traced(direct, sum_slopes, every), None)
            if not is_sum:
                return placed, {}, variance, dof
            self.sums.components[step] = placed
            return {}, {step: ONE}, variance, dof
        together, singly = self.sums.group(self._trail, sum_slopes, direct)
        placed, variance, dof = self.inputs.combine(self._trail, self._traced(direct, sum_slopes, singly), together)
        # The cell of one that was traced singly holds its way through the sums too, which their slopes would repeat.
        components = {source: self._short(direct[source]) if source in singly else placed[source] for source in direct}
        return components, sum_slopes, variance, dof

    def _traced(
        self, direct: Mapping[Input, Expression], sum_slopes: Mapping[Step, Expression], sources: Iterable[Input]
    ) -> dict[Input, Expression]:
        """The components, with the way of these sources through the sums added."""
        traced = dict(direct)
        for source in sources:
            beneath = [(slope, self.sums.components[shared].get(source)) for shared, slope in sum_slopes.items()]
            traced[source] = self._total([direct.get(source, ZERO), *(slope * cell for slope, cell in beneath if cell)])
        return traced

    def _evaluate(self, block: BudgetBlock, values: dict[Node, Expression]) -> dict[Operation, OperationForm]:
        """Adds every node's formula, in SI units, to those of the rows."""
        forms = {}
        for node in block.nodes:
            if isinstance(node, Operation) and node not in values:
                forms[node] = form = form_of(node, self._total)
                term = form.value(*(values[operand] for operand in node.operands))
                values[node] = term if node is block.nodes[-1] else self._short(term)
                if form.linearised:
                    block.linearised.add(node.function.name)
            elif node not in values:
                values[node] = number(node.value)
        return forms

    def _differentiate(
        self, block: BudgetBlock, values: dict[Node, Expression], forms: dict[Operation, OperationForm]
    ) -> dict[Node, Expression]:
        """The chain rule from the result down, so that the formulas grow only as the model does."""
        paths, slopes = defaultdict[Node, list[Expression]](list, {block.nodes[-1]: [ONE]}), {}
        for node in reversed(block.nodes):
            slopes[node] = self._total(paths[node])
            if isinstance(node, Operation) and node in forms:
                above = self._short(slopes[node])
                local = forms[node].slopes(self._short(values[node]), *(values[each] for each in node.operands))
                for operand, slope in zip(node.operands, local, strict=True):
                    if not isinstance(operand, Constant):
                        # Where there is no derivative the operand is exact, or the reduction would have failed.
                        paths[operand].append(above * (slope if math.isfinite(slope.value) else or_zero(slope)))
        return slopes


def _shares(block: BudgetBlock, contributions: Sequence[Expression], u: Expression) -> None:
    sheet, first = block.sheet, block.top + 2
    for line, contribution in enumerate(contributions, first):
        sheet.put(line, "I", or_zero((contribution / u) ** TWO), "share")
    if len(contributions) > 1:
        line = block.foot - 1
        squares = Expression(f"SUMSQ({sheet.span(first, line - 1, 'H')})", sum(each.value**2 for each in contributions))
        sheet.fill(line, "correlation", *[None] * 3, "covariance", *[None] * 4, "what the rows above share")
        sheet.put(line, "I", or_zero(ONE - squares / u**TWO), "share")


def linearised_note(block: BudgetBlock) -> str:
    names = ", ".join(sorted(block.linearised))
    return f"LINEARISED at the reported values, so only for small changes: {names}" if names else ""
