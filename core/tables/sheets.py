"""Workbooks and Parquet files as tab-separated text, so that one reader serves every kind of file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any, BinaryIO

from thermobench.core.errors import InputError, suggest
from thermobench.core.files.xlsx import SIMULATED
from thermobench.core.tables.limits import MOST_COLUMNS, PIECE

_LAST_ROW = 1_048_576


@contextmanager
def _refusing(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception:  # a damaged file raises anything from KeyError to zlib.error
        raise InputError(f"this is not {kind}, or it is damaged; save it again, or as CSV") from None


def _require_small(unpacked: int, largest: int) -> None:
    if unpacked > largest:
        raise InputError(f"unpacked, it is more than the {largest / 1e6:g} MB that it may be; split it")


def workbook_text(file: BinaryIO, largest: int, name: str | None, notes: list[str]) -> Iterator[tuple[bytes, float]]:
    """The sheet of this name, or the first that holds numbers."""
    import openpyxl

    with _refusing("an .xlsx workbook"):
        _require_small(sum(member.file_size for member in zipfile.ZipFile(file).infolist()), largest)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        if name and name not in book.sheetnames:
            raise InputError(f"it has no sheet '{name}'; {suggest(name, book.sheetnames)}")
        lengths = {sheet.title: sheet.max_row or _LAST_ROW for sheet in book.worksheets}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        filled = [book[name]] if name else [sheet for sheet in book.worksheets if _has_numbers(sheet)]
        sheet = (filled or book.worksheets)[0]
        if len(filled) > 1:
            others = ", ".join(f"'{each.title}'" for each in filled[1:])
            notes[:] = [f"Only the sheet '{sheet.title}' was read; --sheet takes another: {others}."]
        rows = islice(sheet.iter_rows(), _LAST_ROW)
    with closing(book):
        count = 0
        while True:
            with _refusing("an .xlsx workbook"):
                lines = ["\t".join(map(_cell_text, row)).rstrip("\t") + "\n" for row in islice(rows, 5000)]
            count += len(lines)
            yield "".join(lines).encode(errors="replace"), min(count / lengths[sheet.title], 0.99) if lines else 1.0
            if not lines:
                return


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for row in islice(sheet.iter_rows(values_only=True), 300) for cell in row if cell is not None)
    return sheet.sheet_state == "visible" and any(re.fullmatch(r"[-+−0-9.,eE]+", str(cell)) for cell in cells)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        text = " ".join(value.split())
        return '"' + text.replace('"', '""') + '"' if '"' in text else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float | int) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{100 * value:.15g} %"
    return str(value)


def parquet_text(file: BinaryIO, largest: int) -> Iterator[tuple[bytes, float]]:
    from pyarrow import csv, parquet

    with _refusing("a Parquet file of plain columns"):
        table = parquet.ParquetFile(file)
        rows, columns = table.metadata.num_rows, table.metadata.num_columns
        if columns > MOST_COLUMNS:
            raise InputError(f"it has more than {MOST_COLUMNS} columns; split it")
        _require_small(8 * rows * columns, largest)
        count = 0
        for batch in table.iter_batches(max(PIECE // (16 * columns), 1), use_threads=False):
            text = io.BytesIO()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=not count, delimiter="\t"))
            count += len(batch)
            yield text.getvalue(), min(count / rows, 0.99)
    yield b"", 1.0


def workbook_is_simulated(file: BinaryIO) -> bool:
    """By the name of a sheet."""
    with _refusing("an .xlsx workbook"), zipfile.ZipFile(file) as book:
        return "xl/workbook.xml" in book.namelist() and f'name="{SIMULATED}"'.encode() in book.read("xl/workbook.xml")


def parquet_is_simulated(file: BinaryIO) -> bool:
    from pyarrow import parquet

    with _refusing("a Parquet file of plain columns"):
        return b'"simulated": true' in (parquet.ParquetFile(file).schema_arrow.metadata or {}).get(b"thermobench", b"")
