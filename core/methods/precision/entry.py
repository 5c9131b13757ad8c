"""Putting typed or pasted readings into a stage's table. Nothing else in the table changes."""

import csv
import io
import math
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from thermobench.core.errors import BenchError, InputError
from thermobench.core.files.output import new_file
from thermobench.core.files.text import read_text
from thermobench.core.methods.precision.readings import Readings, Trial, read_stage
from thermobench.core.methods.precision.run_sheet import write_run_sheet
from thermobench.core.methods.precision.study import PrecisionStudy
from thermobench.core.numbers import NUMBER, split_amount
from thermobench.core.quality import OVERLOAD_READING
from thermobench.core.tables.table import LARGEST, Table, read_table

BLANK = "-"


def split_readings(text: str) -> list[str]:
    """Each with a decimal point, or empty for a `BLANK`."""
    words: list[str] = []
    for word in re.split(r"(?:[\s;]|,(?=\s|$))+", text.strip()):
        # Between numbers that all have a point, a comma can only be a separator.
        words += word.split(",") if all("." in part for part in word.split(",")) else [word]
    for word in filter(None, words):
        if word != BLANK and (not re.fullmatch(NUMBER, word) or abs(split_amount(word)[0]) >= OVERLOAD_READING):
            raise InputError(f"{word[:40]!r} is not a reading; give numbers with spaces between them, and no unit")
    if not any(words):
        raise InputError("type the readings, with spaces between them")
    return ["" if word == BLANK else re.sub("[−–]", "-", word).replace(",", ".") for word in words if word]


def add_readings(study: PrecisionStudy, seen: Readings, trial: Trial, text: str, folder: Path) -> str:
    """Fill the trial's blanks, and then those of the trials after it."""
    typed = split_readings(text)
    rows = [row for each in seen.trials[seen.trials.index(trial) :] for row in seen.blanks(each)]
    if len(typed) > len(rows):
        raise InputError(
            f"these are {len(typed)} readings, and from trial {trial.name} on there is room for {len(rows)}"
        )
    cells = {row: word for row, word in zip(rows, typed, strict=False) if word}
    _put(study, seen, cells, folder)
    return f"Saved {len(cells)} reading{'' if len(cells) == 1 else 's'} in {seen.stage.readings}."


def correct_readings(study: PrecisionStudy, seen: Readings, trial: Trial, text: str, folder: Path) -> str:
    typed = split_readings(text)
    if len(typed) != len(trial.rows):
        raise InputError(
            f"trial {trial.name} has {len(trial.rows)} readings, not {len(typed)}; write {BLANK} for a blank"
        )
    shown = split_readings(trial_text(seen, trial))
    cells = {row: word for row, word, old in zip(trial.rows, typed, shown, strict=True) if word != old}
    if not cells:
        return "Nothing was changed."
    _put(study, seen, cells, folder)
    return f"Corrected trial {trial.name}. What stood there is noted at the end of {seen.stage.readings}."


def trial_text(readings: Readings, trial: Trial) -> str:
    return " ".join(
        BLANK if math.isnan(readings.values[row]) else readings.cells[row].removesuffix(readings.unit).strip()
        for row in trial.rows
    )


def _put(study: PrecisionStudy, seen: Readings, cells: Mapping[int, str], folder: Path) -> None:
    path, now = folder / seen.stage.readings, read_stage(study, seen.stage, folder)
    if (now.trials, now.cells, now.unit) != (seen.trials, seen.cells, seen.unit):
        raise BenchError(f"{path.name} has changed since it was shown; look at it again, then enter the readings")
    if path.suffix.casefold() == ".xlsx":
        raise InputError(f"{path.name} is a workbook; fill it in with your spreadsheet, or save it as CSV")
    if not now.written:
        write_run_sheet(study, seen.stage, folder)
    table, lines = read_table(path), read_text(path, LARGEST).rstrip("\n").split("\n")
    column = table[study.value]
    delimiter, index = _place(table, lines, table.columns.index(column))
    expected = [list(each.cells) for each in table.columns]
    commas = any("," in cell and re.fullmatch(NUMBER, cell) for each in expected for cell in each)
    for row, word in cells.items():
        number = table.lines[row]
        fields = _fields(lines[number - 1], delimiter)
        fields += [""] * (index + 1 - len(fields))
        fields[index] = word.replace(".", ",") if commas else word
        expected[table.columns.index(column)][row] = fields[index]
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter, lineterminator="").writerow(fields)
        lines[number - 1] = line.getvalue()
        if not math.isnan(seen.values[row]):
            lines.append(
                f"# {time.strftime('%Y-%m-%d %H:%M')} line {number}: {column.cells[row]} became {word or 'blank'}"
            )
    with new_file(path.resolve(), replace=True) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8-sig")
        written = read_table(scratch)
        if [list(each.cells) for each in written.columns] != expected:
            raise _foreign(path)
        written[study.value].si()  # a number that could not be read again must not get in


def _fields(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _place(table: Table, lines: Sequence[str], position: int) -> tuple[str, int]:
    """The table's delimiter, and which field of a line holds its column at `position`."""
    for line in reversed(lines[: table.lines[0] - 1]):
        for delimiter in "\t;,|":
            named = [(i, field) for i, field in enumerate(_fields(line, delimiter)) if field.strip()]
            if len(named) == len(table.columns) and table.columns[position].name in " ".join(
                named[position][1].split()
            ):
                return delimiter, named[position][0]
    raise _foreign(table.path)


def _foreign(path: Path) -> InputError:
    return InputError(f"{path.name} is laid out in a way that cannot be changed safely from here; edit the file itself")
