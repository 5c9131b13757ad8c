"""Writing workbooks row by row, with every digit of a number, and with text that stays text."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

MOST_ROWS = 1_048_576
SIMULATED = "SIMULATED DATA"
_LONGEST_IN_MARGIN = 100  # a header holds 255 characters, with its codes


@dataclass(frozen=True)
class PageMargins:
    """What every printed page says, beside the sheet's name and the page's number."""

    header: str = ""
    warning: str = ""
    footer: str = ""


class Exact(float):
    """XlsxWriter would round a number to 16 digits, and a float needs 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def legible(text: object) -> str:
    """Without control characters, and without those that reverse the text around them."""
    whole = str(text)
    return whole if whole.isprintable() else "".join(c if c.isprintable() or c == "\n" else " " for c in whole)


def _margin_text(text: str) -> str:
    """In a header & begins a code, and && is the sign itself."""
    written = ""
    for character in legible(text).replace("\n", " "):
        if len(written) >= _LONGEST_IN_MARGIN:
            return f"{written}…"
        if written.endswith("&") and character in "G[":
            written += "&B&B"  # bold on and off, or XlsxWriter would take it for the code of a picture even so
        written += "&&" if character == "&" else character
    return written


@contextmanager
def workbook(path: Path, title: str, simulated: bool, margins: PageMargins | None = None) -> Iterator[Any]:
    """Each sheet must be written from its first row to its last."""
    # The rows wait on the disk that is to hold them, because the system's scratch folder may be memory.
    with TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
        options = {"strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, **options})
        book.set_properties({"title": legible(title)[:250], "subject": SIMULATED if simulated else ""})
        try:
            yield book
            said = margins or PageMargins()
            parts = {"&L": said.header, "&C&B": SIMULATED if simulated else "", "&R&B": said.warning}
            for sheet in book.worksheets():
                sheet.set_header("".join(code + _margin_text(text) for code, text in parts.items() if text))
                sheet.set_footer(f"&L&A&C{_margin_text(said.footer)}&RPage &P of &N")
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
