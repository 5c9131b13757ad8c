"""The segments of a LabVIEW measurement file. Each has a header of its own, which holds its time."""

from collections.abc import Iterable, Iterator

from thermobench.core.tables.cells import Notation, read_number
from thermobench.core.tables.dates import read_moment
from thermobench.core.tables.layout import Layout
from thermobench.core.tables.source import TextRow

_KEYS = {"Channels", "Samples", "Date", "Time", "Y_Unit_Label", "Y_Dimension", "X_Unit_Label", "X_Dimension", "X0"}
_KEYS |= {"Delta_X", "Notes", "Test_Name", "Test_Numbers", "Test_Series", "UUT_Name", "UUT_M/N", "UUT_S/N"}


def is_labview(layout: Layout) -> bool:
    return bool(layout.headings and layout.headings[0].name == "X_Value" and layout.stated("Delta_X"))


def _number(text: str) -> float | None:
    found = read_number(text.replace(",", "."), Notation(".", ""))  # LabVIEW never parts thousands
    return found[0] if found else None


class Segments:
    """Takes the headers out from among the rows, and gives each row its X since the first segment began."""

    def __init__(self, layout: Layout) -> None:
        self._header = {key: "".join(layout.stated(key)[:1]) for key in _KEYS}
        self._first = self._began(), self._header["X0"]
        self._count = 0
        self._offset: float | None = 0.0  # None until the segment's first row

    def _began(self) -> float:
        moment = read_moment(f"{self._header['Date']} {self._header['Time']}")
        return (moment.microseconds("dmy") or 0) / 1e6 if moment else 0.0

    def rows(self, rows: Iterable[TextRow]) -> Iterator[TextRow]:
        for line, cells in rows:
            if cells[0] in _KEYS:
                self._header[cells[0]] = "".join(cells[1:2])
                self._count = 0
                self._offset = None
            elif not cells[0].startswith(("***", "X_Value")):
                if self._offset is None:  # X either goes on from segment to segment, or begins again in each
                    self._offset = self._began() - self._first[0] if self._header["X0"] == self._first[1] else 0.0
                x = _number(cells[0])
                if not cells[0]:
                    x = (_number(self._header["X0"]) or 0.0) + self._count * (_number(self._header["Delta_X"]) or 1.0)
                self._count += 1
                yield TextRow(line, cells if x is None else [f"{(x + self._offset) * 1e9:.0f}e-9", *cells[1:]])
