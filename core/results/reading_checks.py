"""The checks that every method's results get for what was written and read."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from pydantic import BaseModel

from thermobench.core.errors import first_few
from thermobench.core.files.decimal_commas import first_doubtful_comma
from thermobench.core.reading_notes import ReadingNotes
from thermobench.core.results.reduction import Reduction
from thermobench.core.schema import key_path
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.uncertainty.wild import last_digit, outlier

_MOST_NAMED = 3
_FEWEST_IN_SERIES = 30
_Path = tuple[str | int, ...]


def check_reading(reduction: Reduction, notes: ReadingNotes, study: BaseModel, written: Mapping[str, object]) -> None:
    """`written` is the study, or the bench's configuration, as its file has it."""
    wild, was_examined = list(notes.wild), notes.was_examined
    for path, each in _leaves(study):
        if isinstance(each, Quantity) and each.readings:
            wild += _check_readings(reduction, key_path(path), each)
            was_examined |= len(each.readings) >= 3
    if wild := list(dict.fromkeys(wild)):
        reduction.checks[:] = [each for each in reduction.checks if each.name != "no_outlier" or not each.passed]
        reduction.add_check("no_outlier", "", False, first_few(wild, _MOST_NAMED, "; "))
    elif was_examined and all(each.name != "no_outlier" for each in reduction.checks):
        reduction.add_check("no_outlier", "", True, "no reading disagrees with all those about it")
    if doubt := first_doubtful_comma(written):
        reduction.add_check("numbers_clear", doubt[0], False, doubt[1])
    reduction.notes += notes.texts
    reduction.simulated |= notes.simulated


def _leaves(table: object, path: _Path = ()) -> Iterator[tuple[_Path, object]]:
    if isinstance(table, Quantity):
        yield path, table
    elif isinstance(table, Mapping | BaseModel):
        for key, each in dict(table).items():
            yield from _leaves(each, (*path, str(key)))
    elif isinstance(table, list):
        for index, each in enumerate(table):
            yield from _leaves(each, (*path, index))


def _check_readings(reduction: Reduction, key: str, quantity: Quantity) -> list[str]:
    readings = np.array(quantity.readings)
    count, centred, digit = len(readings), readings - readings.mean(), last_digit(readings)
    if (index := outlier(readings, digit)) is not None:
        return [f"{key}: the reading {readings[index]:g} disagrees with all the others, and is kept"]
    squares = float(centred @ centred)
    if quantity.pooled_s and count > 1:
        pooled = quantity.input("").u / quantity.own_unit.factor * math.sqrt(count)
        own = math.sqrt(squares / (count - 1))
        if own > max(pooled * (1 + 4 / math.sqrt(min(count - 1, quantity.dof or 1))), digit):
            detail = f"the readings have s = {own:.2g}, far more than the pooled {pooled:.2g}; look for a slip"
            reduction.add_check("pooled_s_holds", key, False, detail)
    elif count > 1 and not np.ptp(readings):
        reduction.notes.append(f"{key}: its readings are all alike and so count as exact; allow for their last digit.")
    elif count >= _FEWEST_IN_SERIES and (r := float(centred[1:] @ centred[:-1]) / squares) > 4 / math.sqrt(count):
        detail = f"each reading is like the one before (r = {r:.2f}), so s/√n is too small; give means of blocks"
        reduction.add_check("readings_independent", key, False, detail)
    return []
