"""A log's rows as columns of numbers. Arrow does what is regular, and the rules for single cells do the rest."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from thermobench.core import units
from thermobench.core.errors import InputError
from thermobench.core.tables.cells import AmbiguityError, Notation, is_blank, is_overload, read_number
from thermobench.core.tables.source import Piece, TextRow
from thermobench.core.unit_spellings import bench_unit, standard_unit

Cells = Any  # an Arrow array of text, or of numbers where all of its cells are
_REGULAR = r"^[-+]?[0-9]+(\.[0-9]*)?([eE][-+]?[0-9]{1,3})?$"
_BLOCK = 1_000_000  # bytes that one of Arrow's threads parses at a time
_SWAP = bytes.maketrans(b",.", b".,")


def regular_columns(
    piece: Piece, delimiter: str, width: int, numeric: Collection[int], decimal: str
) -> list[Cells] | None:
    """None unless every line is one row of the same cells, with nothing but numbers in the `numeric` columns."""
    text = piece.text
    if delimiter == " " or not text.endswith(b"\n") or b"#" in text:
        return None
    count = text[: text.index(b"\n")].count(delimiter.encode()) + 1
    names = [str(index) for index in range(count)]
    types = {name: pa.float64() if int(name) in numeric else pa.string() for name in names}
    try:
        table = csv.read_csv(
            pa.py_buffer(text),
            csv.ReadOptions(use_threads=len(text) > _BLOCK, column_names=names, block_size=_BLOCK),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=types, check_utf8=not text.isascii(), decimal_point=decimal, null_values=[""]
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
    if any(pc.max(pc.binary_length(column)).as_py() for column in columns[width:]):
        return None
    if b'"' in text and len(table) != text.count(b"\n"):
        return None
    return [*columns[:width], *[pa.repeat("", len(table))] * (width - count)]


def columns_of(rows: Sequence[TextRow], width: int) -> list[Cells]:
    padded = (cells[:width] + [""] * (width - len(cells)) for _, cells in rows)
    return [pa.array(column, pa.string()) for column in zip(*padded, strict=True)]


def is_numeric(cells: Cells) -> bool:
    return bool(cells.type == pa.float64())


def holds_only_numbers(cells: Cells, decimal: str) -> bool:
    pattern = rf"^ *([-+]?[0-9]*[{decimal}]?[0-9]+([eE][-+]?[0-9]+)?|(?i:nan|[-+]?inf))? *$"
    return bool(pc.all(pc.match_substring_regex(cells, pattern)).as_py())


def numbers(cells: Cells, notation: Notation, unit: str) -> tuple[NDArray[np.float64], list[str]]:
    """NaN where there is no number and infinity for an overload; and the cells that held something else."""
    if is_numeric(cells):
        return cells.to_numpy(zero_copy_only=False), []
    pointed = cells
    if notation.decimal == ",":
        valid, offsets, data = cells.buffers()
        swapped = pa.py_buffer(data.to_pybytes().translate(_SWAP))
        pointed = pa.Array.from_buffers(pa.string(), len(cells), [valid, offsets, swapped], offset=cells.offset)
    try:
        return pointed.cast(pa.float64()).to_numpy(), []
    except pa.ArrowInvalid:
        pointed = pc.replace_substring(pc.ascii_trim_whitespace(pointed), "−", "-")
    regular = pc.match_substring_regex(pointed, _REGULAR)
    values = pc.if_else(regular, pointed, "nan").cast(pa.float64()).to_numpy().copy()
    others = cells.filter(pc.invert(regular)).dictionary_encode()
    texts = [cell.strip() for cell in others.dictionary.to_pylist()]
    read = [_number(cell, notation, unit) for cell in texts]
    which = others.indices.to_numpy()
    values[~regular.to_numpy(zero_copy_only=False)] = np.array(read, dtype=float)[which]
    return values, [texts[index] for index in which[np.array([each is None for each in read], bool)[which]]]


def _number(cell: str, notation: Notation, unit: str) -> float | None:
    if is_blank(cell):
        return np.nan
    if is_overload(cell):
        return np.inf
    try:
        found = read_number(cell, notation)
    except AmbiguityError as error:
        raise InputError(f"{error}; add --decimal-comma or --decimal-point") from None
    if found is None:
        return None
    value, beside = found[0], bench_unit(standard_unit(found[1]))
    if beside in ("", unit):
        return value
    try:  # a meter that changes its range writes mV here and V there
        return units.convert(value, units.unit_for(beside, unit), units.unit(unit)) if unit else None
    except InputError:
        return None
