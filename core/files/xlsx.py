"""Writing workbooks row by row, with every digit of a number, and with text that stays text."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook  # type: ignore[import-untyped]
from xlsxwriter.exceptions import FileCreateError  # type: ignore[import-untyped]

MOST_ROWS = 1_048_576
SIMULATED = "SIMULATED DATA"


class Exact(float):
    """XlsxWriter would round a number to 16 digits, and a float needs 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def legible(text: object) -> str:
    """Without control characters, and without those that reverse the text around them."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


@contextmanager
def workbook(path: Path, title: str, simulated: bool) -> Iterator[Any]:
    """Each sheet must be written from its first row to its last."""
    # The rows wait on the disk that is to hold them, because the system's scratch folder may be memory.
    with TemporaryDirectory(prefix=".", dir=path.parent) as scratch:
        options = {"strings_to_formulas": False, "strings_to_urls": False, "use_zip64": True}
        book = Workbook(path, {"constant_memory": True, "tmpdir": scratch, **options})
        book.set_properties({"title": legible(title)[:250], "subject": SIMULATED if simulated else ""})
        try:
            yield book
            for sheet in book.worksheets():
                sheet.set_header(f"&C&B{SIMULATED}" if simulated else "")
                sheet.set_footer("&L&A&R&P / &N")
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()
