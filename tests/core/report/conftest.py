"""A spreadsheet's arithmetic in a few lines, so that formulas are checked where no spreadsheet program is at hand."""

import ast
import math
import re

import numpy as np
import openpyxl
import pytest
from scipy import stats

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*")|(?P<number>\d[\d.]*(?:E[-+]?\d+)?)|(?P<function>[A-Z][A-Z0-9]*)\("""
    r"""|(?:(?P<sheet>'[^']+'|[A-Za-z]+)!)?(?P<column>[A-Z]+)(?P<row>\d+)(?::[A-Z]+(?P<last>\d+))?"""
)


class _Range(list):
    def __rmul__(self, factor):
        """Cell by cell, where a blank is zero."""
        return factor * np.array([cell or 0.0 for cell in self], float)


def _numbers(arguments):
    flat = [cell for each in arguments for cell in (each if isinstance(each, list | np.ndarray) else [each])]
    return [cell for cell in flat if isinstance(cell, float | int)]


def _if_error(value, otherwise):
    try:
        return value()
    except (ArithmeticError, ValueError):
        return otherwise()


_FUNCTIONS = {
    **{name.upper(): getattr(math, name) for name in ("sqrt", "exp", "log10", "sin", "cos", "tan")},
    **{name.upper(): getattr(math, name) for name in ("asin", "acos", "atan", "sinh", "cosh", "tanh")},
    "LN": math.log,
    "ABS": abs,
    "SIGN": np.sign,
    "INT": math.floor,
    "AND": lambda *tests: all(tests),
    "ISNUMBER": lambda cell: isinstance(cell, float | int),
    "SUM": lambda *cells: sum(_numbers(cells)),
    "MIN": lambda *cells: min(_numbers(cells)),
    "MAX": lambda *cells: max(_numbers(cells)),
    "SUMSQ": lambda cells: sum(cell**2 for cell in _numbers(cells)),
    "SUMPRODUCT": lambda *ranges: float(np.prod(ranges, axis=0).sum()),
    "TINV": lambda tails, dof: stats.t.isf(tails / 2, dof),
    "NORMSINV": stats.norm.ppf,
}
_LAZY = {"IF": lambda test, yes, no: yes() if test() else no(), "IFERROR": _if_error}


class Spreadsheet:
    """Calculates from the formulas alone, never from the values that are saved beside them."""

    def __init__(self, path):
        self.book, self._known = openpyxl.load_workbook(path), {}

    def change(self, sheet, name, **columns):
        (row,) = (row[0].row for row in self.book[sheet].iter_rows(min_row=4) if row[0].value == name)
        for column, value in columns.items():
            self.book[sheet][f"{column}{row}"] = value
        self.forget()

    def forget(self):
        self._known.clear()

    def value(self, sheet, address):
        if (sheet, address) not in self._known:
            cell = self.book[sheet][address]
            self._known[sheet, address] = (
                self._calculate(sheet, cell.value[1:]) if cell.data_type == "f" else cell.value
            )
        found = self._known[sheet, address]
        return found.item() if isinstance(found, np.generic) else found

    def _calculate(self, sheet, formula):
        def translate(token):
            if token["function"]:
                return f"call({token['function']!r},"
            if not token["column"]:
                return token[0]
            rows = range(int(token["row"]), int(token["last"] or token["row"]) + 1)
            home = (token["sheet"] or sheet).strip("'")
            cells = ",".join(f"value({home!r},'{token['column']}{row}')" for row in rows)
            return f"Range([{cells}])" if token["last"] else cells

        assert len(formula) < 8192
        assert not re.search(r"(^|[(,])-[\w.!]+\^|\^[\w.!]+\^", formula), "a spreadsheet binds these otherwise"
        tree = ast.parse(_TOKEN.sub(translate, formula).replace("^", "**"), mode="eval")
        for node in list(ast.walk(tree)):
            if isinstance(node, ast.Call) and node.func.id == "call" and node.args[0].value in _LAZY:
                node.args[1:] = [ast.Lambda(ast.parse("lambda: 0").body[0].value.args, each) for each in node.args[1:]]
        names = {"value": self.value, "Range": _Range, "call": lambda name, *given: (_FUNCTIONS | _LAZY)[name](*given)}
        return eval(compile(ast.fix_missing_locations(tree), "formula", "eval"), names)

    def require(self, results, rel=1e-9):
        for row, result in enumerate(results, 4):
            value, u, dof, expanded = (self.value("Results", f"{column}{row}") for column in "CEFH")
            assert value == pytest.approx(result.value, rel=rel, abs=1e-9 * result.u), result.label
            assert (u, expanded) == pytest.approx((result.u, result.expanded), rel=rel, abs=1e-15), result.label
            assert (math.inf if dof == "∞" else dof) == pytest.approx(result.dof, rel=1e-6), result.label


@pytest.fixture
def spreadsheet():
    return Spreadsheet
