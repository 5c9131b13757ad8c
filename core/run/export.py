"""A run as a table: a row a scan. It is written piece by piece, so its length costs no memory."""

import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.files.output import new_file
from thermobench.core.files.xlsx import MOST_ROWS, SIMULATED, Exact, legible, workbook
from thermobench.core.quality import HELD, QUALITIES
from thermobench.core.run.period import Bound, Period
from thermobench.core.run.run import Run
from thermobench.core.store.integrity import record_warnings
from thermobench.core.store.requests import Answer
from thermobench.core.store.scans import Floats, Scans
from thermobench.core.store.schema import require_apart
from thermobench.core.tables.column_roles import SIMULATED_COLUMN

_VALUES = 400_000  # in one piece
_QUALITY = pa.dictionary(pa.int8(), pa.string())


def export(
    run: Run,
    path: Path,
    replace: bool = False,
    progress: Callable[[int, int], None] | None = None,
    *,
    start: Bound = None,
    stop: Bound = None,
    decimal_comma: bool = False,
) -> Answer:
    """Returns what to tell the operator. A value that is overloaded or missing is left blank."""
    require_apart(path)
    if (kind := path.suffix.lower()) not in (".csv", ".xlsx", ".parquet"):
        raise InputError(f"{path}: an export is a .csv, .xlsx or .parquet file; give it one of these endings")
    if decimal_comma and kind != ".csv":
        raise InputError(f"{path}: only a .csv file has a decimal mark; leave out --decimal-comma")
    period, schema = Period.of(run.file, start, stop), _schema(run)
    if kind == ".xlsx" and period.scans >= MOST_ROWS:
        raise InputError(
            f"{path}: a sheet holds {MOST_ROWS - 1} scans, and these are {period.scans}; "
            "export a part with --from and --to, or write .csv or .parquet"
        )

    written = 0

    def batches() -> Iterator[pa.RecordBatch]:
        nonlocal written
        size = min(_VALUES // len(run.config.channel), 2000 if kind == ".xlsx" else 50_000)
        for piece in run.pieces(period.start, period.stop, size):
            yield _batch(piece, schema)
            written += len(piece.t)
            if progress:
                progress(written, period.scans)

    with new_file(path, replace) as scratch:
        if kind == ".csv":
            _write_csv(scratch, schema, batches(), decimal_comma, run.simulated)
        elif kind == ".xlsx":
            _write_xlsx(scratch, schema, batches(), run)
        else:
            _write_parquet(scratch, schema, batches())
    warnings = record_warnings(run.file)
    told = f"Wrote {written} {'simulated ' * run.simulated}scans to {path}."
    return Answer(" ".join([told, *warnings]), warning=bool(warnings))


def microseconds(utc: Floats) -> NDArray[np.int64]:
    return np.round(utc * 1e6).astype(np.int64)


def _schema(run: Run) -> pa.Schema:
    fields = [("time", pa.timestamp("us", "UTC"))]
    for name, channel in run.config.channel.items():
        unit = channel.shown_unit.strip() or "1" * (name == "time")
        fields += [(f"{name} ({unit})" if unit else name, pa.float64()), (f"{name} quality", _QUALITY)]
    about = {"run": legible(run.file.path.name), "bench": run.config.bench.name, "simulated": run.simulated}
    return pa.schema(fields, {"thermobench": json.dumps(about)})


def _batch(piece: Scans, schema: pa.Schema) -> pa.RecordBatch:
    columns, words = [pa.array(microseconds(piece.utc), schema.field(0).type)], pa.array(QUALITIES)
    for values, quality in zip(piece.values.T, piece.quality.T, strict=True):
        columns.append(pa.array(values, mask=(quality > HELD) | ~np.isfinite(values)))
        columns.append(pa.DictionaryArray.from_arrays(quality.astype(np.int8), words))
    return pa.record_batch(columns, schema=schema)


def _times(batch: pa.RecordBatch) -> pa.Array:
    return pa.array(np.datetime_as_string(batch.column(0).to_numpy(), timezone="UTC"))


def _write_csv(
    path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch], decimal_comma: bool, simulated: bool
) -> None:
    """No cell needs quotes or could be a formula: a channel's name is an identifier, and its unit a known one."""
    from pyarrow import csv

    # Decimal commas are for a spreadsheet, which needs the byte-order mark to read °C.
    delimiter, encoding = (";", "utf-8-sig") if decimal_comma else (",", "utf-8")
    options = csv.WriteOptions(include_header=False, delimiter=delimiter, quoting_style="none", batch_size=8192)
    names = [*schema.names, SIMULATED_COLUMN] if simulated else schema.names
    with path.open("wb") as file:
        file.write(f"{delimiter.join(names)}\n".encode(encoding))
        for batch in batches:
            cells = [column.cast(pa.string()) for column in batch.columns[1:]]
            if decimal_comma:
                cells[::2] = [pc.replace_substring(column, ".", ",") for column in cells[::2]]
            if simulated:
                cells.append(pa.repeat("simulated", len(batch)))
            csv.write_csv(pa.record_batch([_times(batch), *cells], names=names), file, options)


def _write_parquet(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> None:
    from pyarrow import parquet

    with path.open("wb") as file, parquet.ParquetWriter(file, schema, use_dictionary=schema.names[2::2]) as writer:
        for batch in batches:
            writer.write_batch(batch)


def _write_xlsx(path: Path, schema: pa.Schema, batches: Iterable[pa.RecordBatch], run: Run) -> None:
    """Times are text, because a spreadsheet's own have no zone."""
    with workbook(path, run.config.bench.name, run.simulated) as book:
        sheet, row = book.add_worksheet(SIMULATED if run.simulated else "Scans"), 0
        sheet.freeze_panes(1, 1)
        sheet.set_column(0, 0, 28)
        sheet.set_column(1, len(schema) - 1, 16)
        sheet.write_row(0, 0, schema.names, book.add_format({"bold": True}))
        for batch in batches:
            for cells in zip(*(column.to_pylist() for column in (_times(batch), *batch.columns[1:])), strict=True):
                row += 1
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell)
                    elif cell is not None:
                        sheet.write_number(row, column, Exact(cell))
