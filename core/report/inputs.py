"""The sheets of a model's inputs and correlations, and the law of propagation over them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from thermobench.core.report.formulas import TWO, ZERO, Expression
from thermobench.core.report.sheet import CellLink, Sheet
from thermobench.core.uncertainty.model import Ensemble, Input, Step
from thermobench.core.units import unit

INFINITE = "∞"


@dataclass(frozen=True)
class QuantityCells:
    """Where a quantity stands, in its own unit."""

    link: CellLink
    value: Expression
    u: Expression
    dof: Expression
    components: Mapping[Input, Expression]  # how far one standard uncertainty of each input moves it
    sum_slopes: Mapping[Step, Expression] = field(default_factory=dict)  # by shared sums, which `components` leave out


@dataclass(frozen=True)
class InputGroup:
    """Independent inputs that enter a budget in one row."""

    name: str
    variance: Expression
    spread: Expression  # the sum of each one's variance^2 / dof
    least_dof: Expression  # of those that contribute


class InputSheets:
    """Each input has one row, however many budgets it enters."""

    def __init__(self, places: Mapping[Input, str]) -> None:
        headings = ("input", "value", "unit", "u", "distribution", "dof", "as stated", "description", "first used in")
        title = "Inputs: change a yellow cell, and every budget follows"
        self.sheet = Sheet("Inputs", title, (24, 16, 12, 14, 13, 9, 22, 34, 44), headings)
        self.correlations = Sheet("Correlations", "Correlation coefficients", (30, 30, 12), ("input", "with", "r"))
        traced = ("budget", "input", "component", "variance, with covariances", "variance^2 / dof", "dof, if it counts")
        title = "Each budget traced to the inputs, so that what is shared cancels or adds"
        self.propagation = Sheet("Propagation", title, (60, 30, 16, 26, 18, 18), traced)
        self.cells: dict[Input, QuantityCells] = {}
        self._members: dict[Ensemble, list[Input]] = {}
        self._coefficients: dict[Input, tuple[str, Sequence[float]]] = {}
        for source, place in places.items():
            self._add(source, place)
        for ensemble, members in self._members.items():
            members.sort(key=lambda member: member.dof)
            self._correlate(ensemble, members)

    def _add(self, source: Input, place: str) -> None:
        sheet, own = self.sheet, unit(source.unit)
        about = source.stated, source.description, place
        row = sheet.add(source.name, None, source.unit, None, source.distribution, None, *about)
        value = sheet.put(row, "B", own.from_si(source.value), "input")
        u = sheet.put(row, "D", source.u / own.factor, "input")
        members = self._members.setdefault(source.ensemble, []) if source.ensemble else []
        # Correlated inputs of equal degrees of freedom are one sample, which has one number of them.
        if fellow := next((member for member in members if member.dof == source.dof), None):
            dof = sheet.put(row, "F", self.cells[fellow].dof)
        else:
            dof = sheet.put(row, "F", INFINITE if math.isinf(source.dof) else source.dof, "input")
        members.append(source)
        self.cells[source] = QuantityCells(CellLink(source.name, sheet.address(row, "B")), value, u, dof, {source: u})

    def _correlate(self, ensemble: Ensemble, members: Sequence[Input]) -> None:
        """The matrix stands column below column. Each coefficient is typed once, and its mirror image follows."""
        sheet, order = self.correlations, [ensemble.members.index(member) for member in members]
        typed: dict[tuple[Input, Input], Expression] = {}
        for member, coefficients in zip(members, ensemble.correlation[np.ix_(order, order)].tolist(), strict=True):
            for other, r in zip(members, coefficients, strict=True):
                row = sheet.add(member.name, other.name, typed.get((other, member), 1.0))
                if other is not member and (other, member) not in typed:
                    typed[member, other] = sheet.put(row, "C", r, "input")
            self._coefficients[member] = sheet.span(sheet.last - len(members) + 1, sheet.last, "C"), coefficients

    def combine(
        self, budget: str, components: Mapping[Input, Expression], together: InputGroup | None
    ) -> tuple[dict[Input, Expression], Expression, Expression]:
        """Gives the components their cells. Returns those, the variance, and the effective degrees of freedom."""
        if not components and not together:
            return {}, ZERO, Expression(f'"{INFINITE}"', INFINITE)
        sheet, first = self.propagation, self.propagation.last + 1
        placed: dict[Input, Expression] = {}
        variances, samples, is_mixed = list[Expression](), list[Expression](), False
        sample_dofs: dict[int, Expression] = {}  # by row
        for group in dict.fromkeys(source.ensemble or source for source in components):
            members = [group] if isinstance(group, Input) else self._members[group]
            rows = {member: sheet.add(budget, member.name) for member in members}
            own = {member: sheet.put(row, "C", components.get(member, ZERO)) for member, row in rows.items()}
            placed |= {member: cell for member, cell in own.items() if member in components}
            shares = {member: sheet.put(rows[member], "D", self._variance(member, own, rows)) for member in members}
            variances += shares.values()
            dofs = dict.fromkeys(member.dof for member in members)
            for dof in dofs:
                sample = [member for member in members if member.dof == dof]
                share = _sum(sheet.span(rows[sample[0]], rows[sample[-1]], "D"), [shares[each] for each in sample])
                cell = self.cells[sample[0]].dof
                value = 0.0 if math.isinf(dof) else share.value**2 / dof
                term = Expression(f"IF(ISNUMBER({cell.text}),{share.text}^2/{cell.text},0)", value)
                samples.append(sheet.put(rows[sample[0]], "E", term))
                sample_dofs[rows[sample[0]]] = cell
            is_mixed |= len(dofs) > 1
        if together:
            row = sheet.add(budget, together.name)
            variances.append(sheet.put(row, "D", together.variance))
            samples.append(sheet.put(row, "E", together.spread))
            sample_dofs[row] = together.least_dof
        variance = _sum(sheet.span(first, sheet.last, "D"), variances)
        spread = _sum(sheet.span(first, sheet.last, "E"), samples)
        return placed, variance, _welch(variance, spread, self._least_dof(sample_dofs, samples) if is_mixed else None)

    def _least_dof(self, dofs: Mapping[int, Expression], samples: Sequence[Expression]) -> Expression:
        """Of the samples that contribute."""
        sheet, counted = self.propagation, []
        for (row, dof), sample in zip(dofs.items(), samples, strict=True):
            counted.append(dof.value if sample.value > 0 else INFINITE)
            sheet.put(row, "F", Expression(f'IF({sample.text}>0,{dof.text},"{INFINITE}")', counted[-1]))
        least = min((dof for dof in counted if dof != INFINITE), default=0.0)
        return Expression(f"MIN({sheet.span(min(dofs), max(dofs), 'F')})", least)

    def _variance(self, member: Input, own: Mapping[Input, Expression], rows: Mapping[Input, int]) -> Expression:
        if len(own) == 1:
            return own[member] ** TWO
        span, coefficients = self._coefficients[member]
        beside = self.propagation.span(min(rows.values()), max(rows.values()), "C")
        value = np.dot(coefficients, [cell.value for cell in own.values()])
        return own[member] * Expression(f"SUMPRODUCT({span},{beside})", value)


def _sum(span: str, cells: Sequence[Expression]) -> Expression:
    return cells[0] if len(cells) == 1 else Expression(f"SUM({span})", sum(cell.value for cell in cells))


def _welch(variance: Expression, spread: Expression, least: Expression | None) -> Expression:
    """As `Propagation.dof`: samples that are correlated with one another leave no fewer than the `least` of any."""
    dof = variance**TWO / spread
    if least:
        dof = Expression(f"MAX({dof.text},{least.text})", max(dof.value, least.value))
    finite = spread.value > 0 and variance.value > 0
    text = f'IF(AND({spread.text}>0,{variance.text}>0),{dof.text},"{INFINITE}")'
    return Expression(text, dof.value if finite else INFINITE)
