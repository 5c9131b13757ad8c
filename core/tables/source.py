"""A table's file as pieces of UTF-8 text that end with a line, whatever it was saved as."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.files.encodings import encodings_of
from thermobench.core.files.text import opened
from thermobench.core.tables.limits import LONGEST_LINE, PIECE

_MOST_LINES_IN_CELL = 10
_PADDING = " \t\r\u200b\ufeff"


class TextRow(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end


class Piece(NamedTuple):
    line: int  # the number of its first
    text: bytes
    done: float  # the fraction of the file that has been read


class TableSource:
    """Its errors leave the path for the caller to add."""

    def __init__(self, path: Path, largest: int, encoding: str | None = None, sheet: str | None = None) -> None:
        self.path, self._largest, self._sheet = path, largest, sheet
        self.notes: list[str] = []
        with opened(path, largest) as file:
            head = file.read(PIECE)
        self.kind = {b"PK\x03\x04": "workbook", b"PAR1": "Parquet"}.get(head[:4], "text")
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or a locked Excel workbook; save it as .xlsx, without a password")
        if sheet and self.kind != "workbook":
            raise InputError("this is no workbook; leave out --sheet")
        if encoding and self.kind != "text":
            raise InputError("this is no text file; leave out --encoding")
        self.encodings = ["utf-8"]
        self.delimiter = None if self.kind == "text" else "\t"
        if self.kind == "text":
            self.encodings = [_known(encoding, head)] if encoding else encodings_of(head)
            start = head[:4000].decode(self.encodings[0], "replace").rstrip("\0")
            if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 50:
                raise InputError("this is not a text file or a workbook; export it as CSV")

    @property
    def simulated(self) -> bool:
        """Whether it is the export of a simulated run, as a workbook or Parquet file marks that."""
        if self.kind == "text":
            return False
        from thermobench.core.tables import sheets

        with opened(self.path, self._largest) as file:
            return sheets.workbook_is_simulated(file) if self.kind == "workbook" else sheets.parquet_is_simulated(file)

    def pieces(self) -> Iterator[Piece]:
        """Each line ends with a line feed, perhaps after a carriage return; only the file's last may lack it."""
        line, rest = 1, b""
        for block, done in self._blocks():
            end = len(block) if done == 1 else block.rfind(b"\n") + 1 or block.rstrip(b"\r").rfind(b"\r") + 1
            if end or done == 1:
                text, rest = b"".join([rest, memoryview(block)[:end]]), block[end:]
            else:
                text, rest = b"", rest + block
            text, count = _plain_lines(text)
            _require_short_lines(text, line)
            rest = rest.replace(b"\0", b"")
            _require_short_lines(rest, line + count)
            if text:
                yield Piece(line, text, done)
                line += count

    def _blocks(self) -> Iterator[tuple[bytes, float]]:
        """The last has a fraction of 1, and no other has."""
        with opened(self.path, self._largest) as file:
            if self.kind != "text":
                from thermobench.core.tables import sheets

                if self.kind == "workbook":
                    yield from sheets.workbook_text(file, self._largest, self._sheet, self.notes)
                else:
                    yield from sheets.parquet_text(file, self._largest)
                return
            size, encoding = self.path.stat().st_size, self.encodings[0]
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            narrow = not encoding.startswith(("utf-16", "utf-32"))
            while block := file.read(min(PIECE, size - file.tell())):  # a logger may still be adding to it
                if not (narrow and block.isascii()) or decoder.getstate()[0]:
                    block = decoder.decode(block).encode(errors="replace")
                yield block, file.tell() / size


def _known(encoding: str, head: bytes) -> str:
    try:
        b"test".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding}: this is not known; give one like cp1250, cp1251 or cp1252") from None
    name = codecs.lookup(encoding).name
    if name not in ("utf-16", "utf-32"):
        return name
    if not (found := encodings_of(head)[0]).startswith(name):  # which tells the order of its bytes
        raise InputError(f"this file is not in {name}; leave out --encoding")
    return found


def _plain_lines(text: bytes) -> tuple[bytes, int]:
    """With their number. A power cut leaves zero bytes in a log, and DOS ended a file with Ctrl+Z."""
    if b"\0" in text or b"\x1a" in text:
        text = text.translate(None, b"\0\x1a")
    codes = np.frombuffer(text, np.uint8)
    if b"\r" in text and (codes.take(np.flatnonzero(codes == 13) + 1, mode="clip") != 10).any():
        return _plain_lines(re.sub(rb"\r\r?\n|\r", b"\n", text))
    return text, int(np.count_nonzero(codes == 10))


def _require_short_lines(text: bytes, line: int) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE:
        if (end := text.rfind(b"\n", start, start + LONGEST_LINE + 1)) < 0:
            number = line + text.count(b"\n", 0, start)
            raise InputError(f"line {number} is longer than {LONGEST_LINE} bytes; is this a table?")
        start = end + 1


def split_rows(piece: Piece, delimiter: str, most: int | None = None) -> Iterator[TextRow]:
    """Those that hold anything. A quotation mark that is never closed costs no more than its own cell."""
    text = unicodedata.normalize("NFC", piece.text.decode(errors="replace")).replace("\xa0", " ")
    lines, index = text.split("\n", most or -1)[:most], 0
    while index < len(lines):
        line, count = lines[index], 1
        if delimiter == " ":
            cells = re.split(r" (?![(\[])", " ".join(line.split()))
        elif '"' in line:
            cells, count = _quoted(lines[index : index + _MOST_LINES_IN_CELL], delimiter)
        else:
            cells = line.split(delimiter)
        cells = [cell.strip(_PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield TextRow(piece.line + index, cells)
        index += count


def _quoted(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The cells of the first row, and how many lines it takes."""
    even = lines[0].count('"') % 2 == 0
    reader = csv.reader(
        (line.rstrip("\r") + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=not even
    )
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    # Lines that are as wide as the first are rows of their own, between two stray marks.
    swallowed = reader.line_num > 1 and (
        even or 0 < lines[0].count(delimiter) == lines[1].count(delimiter) >= len(cells) - 1
    )
    if not cells or swallowed:
        return [cell.strip(' "\r') for cell in lines[0].split(delimiter)], 1
    return cells, reader.line_num
