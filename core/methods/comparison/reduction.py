"""`method = "comparison"`: values against reference values, by the normalised error."""

from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError, at
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, Reduction, Series
from thermobench.core.results.study import Study, Worksheet, require_distinct
from thermobench.core.tables.table import BLANK_CELL, Column, read_table
from thermobench.core.uncertainty.fit import Floats
from thermobench.core.uncertainty.model import Input, Step
from thermobench.core.uncertainty.statement import normalised_error
from thermobench.core.units import Unit


class ComparisonStudy(Study):
    pairs: str


def _expanded(column: Column, values: Floats, own: Unit) -> Floats:
    """A column in % is relative to the values, unless those are in % themselves."""
    if column.unit_text == "%" and own.text != "%":
        return column.si() * np.abs(values - own.offset)
    return column.si(own.text, difference=True)


def reduce(study: ComparisonStudy, folder: Path) -> Reduction:
    if study.term:
        raise InputError("term: a comparison has no budget to add to; put the term into the expanded uncertainties")
    table = read_table(folder / study.pairs)
    own = table["value"].unit()
    names = ("value", "expanded", "reference", "reference expanded")
    values, references = table["value"].si(), table["reference"].si(own.text)
    columns = [values, _expanded(table[names[1]], values, own), references, _expanded(table[names[3]], references, own)]
    for name, column in zip(names, columns, strict=True):
        table[name].refuse_rows(np.isnan(column), BLANK_CELL)
        if name in ("expanded", "reference expanded"):
            table[name].refuse_rows(column < 0, "an uncertainty cannot be negative; remove the sign")
    items = list(table["item"].cells)
    if "" in items:
        raise InputError(f"{table['item'].place(items.index(''))}: the cell is blank; name the item")
    with at(table["item"].place()):
        require_distinct("item", items)
    sheet = Worksheet(study)
    errors = []
    for row, item in enumerate(items):
        x, expanded, x_ref, expanded_ref = (float(column[row]) for column in columns)
        if not expanded and not expanded_ref:
            raise InputError(f"{table['expanded'].place(row)}: both uncertainties are zero, so E_n has no value")
        value = Input("value", x, expanded / 2, own.text, stated="expanded, k = 2")
        reference = Input("reference", x_ref, expanded_ref / 2, own.text, stated="expanded, k = 2")
        sheet.report(Step("difference", value - reference, own.difference.text), item)
        if x_ref != own.offset:
            sheet.report(Step("relative_difference", (value - reference) / (reference - own.offset), "%"), item)
        error = sheet.report(
            Step("normalised_error", normalised_error(1.0, expanded, expanded_ref) * (value - reference), ""),
            item,
            main=True,
        ).value
        sheet.check("agreement", item, abs(error) <= 1 + 1e-12, f"E_n = {error:+.2f}; agreement is |E_n| <= 1")
        errors.append(error)
    rows = range(1, len(errors) + 1)
    series = [Series("E_n", rows, errors), *(Series("", [1, len(errors)], [end, end], "line") for end in (-1, 1))]
    sheet.reduction.figures.append(Figure("Normalised errors", "item", "E_n", series))
    return sheet.reduction


METHOD = Method(ComparisonStudy, reduce)
