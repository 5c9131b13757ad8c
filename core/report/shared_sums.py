"""Long weighted sums that many budgets share, such as those over the points behind a fitted curve.

Each is traced to its inputs once. A budget above it holds only its slope by the sum, and finds its variance in one
formula over that tracing. Otherwise every result would list every point, and a workbook would grow as their product.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from thermobench.core.report.formulas import Expression
from thermobench.core.report.inputs import InputGroup, QuantityCells
from thermobench.core.report.sheet import Sheet, column_letters
from thermobench.core.uncertainty.fit import Floats
from thermobench.core.uncertainty.model import Input, Node, Operation, Step

_LONG = 8  # terms; a shorter sum reads better written out in each budget
MOST_SUMS = 60  # whose terms fit in one formula
_FIRST_COLUMN = 2  # of the sums, counted from 0


def find_shared_sums(nodes: Sequence[Node]) -> set[Node]:
    uses = Counter(operand for node in nodes for operand in node.operands)
    return {
        node
        for node in nodes
        if isinstance(node, Operation) and node.function.weights and len(node.operands) >= _LONG and uses[node] > 1
    }


@dataclass(frozen=True)
class _Column:
    span: str
    values: Floats


@dataclass(frozen=True)
class _Matrix:
    """A row for each input, and a column for each sum."""

    columns: Mapping[Step, _Column]
    inverse_dof: _Column
    left_out: Mapping[Input, None]  # in order


class SumSheet:
    def __init__(self, inputs: Mapping[Input, QuantityCells]) -> None:
        title = "How far one standard uncertainty of each input moves the sums that several budgets share"
        self.sheet = Sheet("Sums", title, (30, 14))
        self.components: dict[Step, Mapping[Input, Expression]] = {}  # of each sum
        self._inputs = inputs
        self._matrices: dict[Step, list[_Matrix]] = defaultdict(list)

    def group(
        self, budget: str, slopes: Mapping[Step, Expression], direct: Collection[Input]
    ) -> tuple[InputGroup | None, Collection[Input]]:
        """The inputs that act on a budget through these sums alone, and those that are left to be traced singly."""
        twice = [source for source in direct if any(source in self.components[each] for each in slopes)]
        matrix = self._find(slopes, twice) or self._add(budget, list(slopes), twice)
        if not len(matrix.inverse_dof.values):
            return None, matrix.left_out
        text = "+".join(f"({slope.text})*{matrix.columns[each].span}" for each, slope in slopes.items())
        moves = np.sum([slope.value * matrix.columns[each].values for each, slope in slopes.items()], axis=0)
        variance = Expression(f"SUMPRODUCT(({text})^2)", float(np.sum(moves**2)))
        inverse = matrix.inverse_dof
        spread = Expression(f"SUMPRODUCT(({text})^4*{inverse.span})", float(moves**4 @ inverse.values))
        most = np.max(np.sign(moves**2) * inverse.values)
        least_dof = Expression(f"1/SUMPRODUCT(MAX(SIGN(({text})^2)*{inverse.span}))", np.divide(1, most))
        return InputGroup(f"{len(moves)} inputs of the sheet Sums", variance, spread, least_dof), matrix.left_out

    def _find(self, sums: Collection[Step], twice: Sequence[Input]) -> _Matrix | None:
        for matrix in self._matrices[next(iter(sums))]:
            if all(each in matrix.columns for each in sums) and all(source in matrix.left_out for source in twice):
                return matrix
        return None

    def _add(self, budget: str, sums: Sequence[Step], twice: Sequence[Input]) -> _Matrix:
        """Only inputs that are independent of all else can have their squares added."""
        sheet, beneath = self.sheet, dict.fromkeys(source for each in sums for source in self.components[each])
        left_out = dict.fromkeys([*twice, *(source for source in beneath if source.ensemble)])
        sources = [source for source in beneath if source not in left_out]
        sheet.add(f"First used in {budget}", style="bold")
        first = 1 + sheet.add("input", "1 / dof", *(each.name for each in sums), style="heading")
        inverses = [self._inverse_dof(source) for source in sources]
        for source, inverse in zip(sources, inverses, strict=True):
            sheet.add(source.name, inverse, *(self.components[each].get(source) for each in sums))
        columns = {
            each: _Column(
                sheet.span(first, sheet.last, column_letters(index)),
                np.array([cell.value if (cell := self.components[each].get(source)) else 0.0 for source in sources]),
            )
            for index, each in enumerate(sums, _FIRST_COLUMN)
        }
        inverse_dof = _Column(sheet.span(first, sheet.last, "B"), np.array([each.value for each in inverses]))
        sheet.reserve()
        matrix = _Matrix(columns, inverse_dof, left_out)
        for each in sums:
            self._matrices[each].append(matrix)
        return matrix

    def _inverse_dof(self, source: Input) -> Expression:
        dof = self._inputs[source].dof.text
        return Expression(f"IF(ISNUMBER({dof}),1/{dof},0)", 0.0 if math.isinf(source.dof) else 1 / source.dof)
