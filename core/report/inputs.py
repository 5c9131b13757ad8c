"""The sheets of a model's inputs and correlations, and the law of propagation over them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from thermobench.core.report.formulas import TWO, ZERO, Expression, number
from thermobench.core.report.sheet import CellLink, Sheet
from thermobench.core.uncertainty.model import Ensemble, Input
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


class InputSheets:
    """Each input has one row, however many budgets it enters."""

    def __init__(self, places: Mapping[Input, str]) -> None:
        headings = ("input", "value", "unit", "u", "distribution", "dof", "as stated", "description", "first used in")
        title = "Inputs: change a yellow cell, and every budget follows"
        self.sheet = Sheet("Inputs", title, (30, 16, 12, 14, 13, 9, 24, 44, 60), headings)
        self.correlations = Sheet("Correlations", "Correlation coefficients", (30, 30, 12), ("input", "with", "r"))
        traced = ("budget", "input", "component", "variance, with covariances", "variance^2 / dof")
        title = "Each budget traced to the inputs, so that what is shared cancels or adds"
        self.propagation = Sheet("Propagation", title, (60, 30, 16, 26, 18), traced)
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
        self, budget: str, components: Mapping[Input, Expression]
    ) -> tuple[dict[Input, Expression], Expression, Expression]:
        """Gives the components their cells. Returns those, the variance, and the effective degrees of freedom."""
        if not components:
            return {}, ZERO, Expression(f'"{INFINITE}"', INFINITE)
        sheet, first = self.propagation, self.propagation.last + 1
        placed: dict[Input, Expression] = {}
        variances, samples, mixed = list[Expression](), list[Expression](), list[tuple[Expression, Expression]]()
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
                if len(dofs) > 1 and value:
                    mixed.append((samples[-1], cell))
        variance = _sum(sheet.span(first, sheet.last, "D"), variances)
        return placed, variance, _welch(variance, _sum(sheet.span(first, sheet.last, "E"), samples), mixed)

    def _variance(self, member: Input, own: Mapping[Input, Expression], rows: Mapping[Input, int]) -> Expression:
        if len(own) == 1:
            return own[member] ** TWO
        span, coefficients = self._coefficients[member]
        beside = self.propagation.span(min(rows.values()), max(rows.values()), "C")
        value = np.dot(coefficients, [cell.value for cell in own.values()])
        return own[member] * Expression(f"SUMPRODUCT({span},{beside})", value)


def _sum(span: str, cells: Sequence[Expression]) -> Expression:
    return cells[0] if len(cells) == 1 else Expression(f"SUM({span})", sum(cell.value for cell in cells))


def _welch(variance: Expression, spread: Expression, mixed: Sequence[tuple[Expression, Expression]]) -> Expression:
    """As `Propagation.dof`: samples that are correlated with one another leave no fewer than the least of their own."""
    dof = variance**TWO / spread
    if mixed:
        rest = spread - sum((term for term, _ in mixed), ZERO)
        others = variance**TWO / Expression(f"MAX({rest.text},{number(1e-300).text})", max(rest.value, 1e-300))
        least = min(others.value, *(own.value for _, own in mixed))
        listed = ",".join(own.text for _, own in mixed)
        dof = Expression(f"MAX({dof.text},MIN(IFERROR({others.text},1E+300),{listed}))", max(dof.value, least))
    finite = spread.value > 0 and variance.value > 0
    text = f'IF(AND({spread.text}>0,{variance.text}>0),{dof.text},"{INFINITE}")'
    return Expression(text, dof.value if finite else INFINITE)
