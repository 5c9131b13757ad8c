"""A study's trace files."""

import io
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at
from thermobench.core.methods.hot_wire.curve import Floats
from thermobench.core.methods.hot_wire.shots import Shot, name_shots, needle_shot, wire_shots
from thermobench.core.methods.hot_wire.study import WireStudy
from thermobench.core.tables.codes import ChannelCodes, declared_codes
from thermobench.core.tables.headings import name_key
from thermobench.core.tables.layout import find_layout
from thermobench.core.tables.source import TableSource
from thermobench.core.tables.table import LARGEST, read_table
from thermobench.core.uncertainty.wild import wild_samples
from thermobench.core.units import unit_for

_WIRE = {"time": "s", "voltage": "V", "current": "A"}
_NEEDLE = {"time": "s", "temperature": "°C"}
_HEAD = 4000  # bytes that show a plain file's headings


def file_shots(study: WireStudy, folder: Path) -> list[Shot]:
    if not study.trace:
        raise InputError('trace: this key is missing; name the file of readings, like trace = "trace.csv"')
    shots: list[Shot] = []
    for number, name in enumerate(study.trace, 1):
        path = folder / name
        wanted = _WIRE if study.wire else _NEEDLE
        columns = _plain_columns(path, wanted)
        t, *values = _any_columns(path, wanted) if columns is None else columns
        with at(path):
            if study.wire:
                found = wire_shots(study.wire, t, values[0], values[1], study.start, timed=True)
            else:
                found = [needle_shot(study, t, values[0])]
        name_shots(found, str(number) if len(study.trace) > 1 else "")
        for index, shot in enumerate(found):
            shot.earlier = found[:index]
        shots += found
    return shots


def _any_columns(path: Path, wanted: Mapping[str, str]) -> Floats:
    """Rows with a blank cell or a wild sample are left out."""
    table = read_table(path)
    columns = np.array(
        [
            table[name].si(like) if name == "time" else table[name].samples(like, ends=wanted is _NEEDLE)
            for name, like in wanted.items()
        ]
    )
    rows = np.flatnonzero(~np.isnan(columns).any(axis=0))
    if len(rows) < 2:
        raise InputError(f"{path}: it has no rows in which {', '.join(wanted)} are all filled in")
    t = columns[0, rows]
    backwards = np.diff(t) < 0
    if backwards.any():
        index = int(backwards.argmax())
        raise InputError(
            f"{table['time'].place(rows[index + 1])}: the time runs backwards, from {t[index]:g} s to "
            f"{t[index + 1]:g} s; put the rows in order, or give each recording a file of its own"
        )
    return columns[:, rows]


def _plain_columns(path: Path, wanted: Mapping[str, str]) -> Floats | None:
    """Ten times as quick, for headings above nothing but numbers. Anything else, faults too, is left to the table."""
    try:
        source = TableSource(path, LARGEST)
        pieces = list(source.pieces()) if source.kind == "text" and len(source.encodings) == 1 else []
        if not pieces or pieces[0].line != 1:
            return None
        text = b"".join(piece.text for piece in pieces)
        layout = find_layout(pieces[0]._replace(text=text[: text.rfind(b"\n", 0, _HEAD) + 1]))
        body, delimiter = text.split(b"\n", layout.first_line - 1)[-1], layout.delimiter.encode()
        if delimiter != b",":
            # Three digits after a mark may be thousands, and two kinds of mark are for the table to sort out.
            if (b"," in body and b"." in body) or not re.search(rb"[.,]\d{4}", body[:_HEAD]):
                return None
            body = body.replace(b",", b".")
        if layout.decimal or delimiter == b" " or body.translate(None, b"0123456789+-.eE \n" + delimiter):
            return None
        numbers = np.loadtxt(io.BytesIO(body), delimiter=layout.delimiter, ndmin=2).T
        names = [name_key(heading.name) for heading in layout.headings]
        if len(numbers) != len(names) or any(names.count(name) != 1 for name in wanted) or np.abs(numbers).max() > 1e30:
            return None
        places = [(names.index(name), like) for name, like in wanted.items()]
        columns = np.array([unit_for(layout.headings[i].unit, like).to_si(numbers[i]) for i, like in places])
    except ValueError:
        return None
    has_codes = any(ChannelCodes(declared_codes(layout), "").qualities(numbers[i]).any() for i, _ in places[1:])
    if (
        has_codes
        or (np.diff(columns[0]) < 0).any()
        or any(len(wild_samples(each, wanted is _NEEDLE)) for each in columns[1:])
    ):
        return None
    reading_notes.examined()
    if others := [repr(heading.name) for heading in layout.headings if name_key(heading.name) not in wanted]:
        reading_notes.note(f"{path.name}: columns not used: {', '.join(others)}.")
    return columns
