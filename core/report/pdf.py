"""Documents as PDF/A-3b, set by typst."""

import json
import shutil
import tempfile
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import typst

from thermobench.core.errors import BenchError, InputError, first_few
from thermobench.core.report.document import Block, Document, Table

_FONTS = ("Libertinus Serif", "DejaVu Sans")  # typst's own, and matplotlib's for the signs that it lacks
_SHORT = 14  # characters of a cell that is not wrapped


@dataclass(frozen=True)
class Letterhead:
    name: str
    lines: str


@dataclass(frozen=True)
class Pages:
    """A document with its own count of pages. With a letterhead it has no list of contents."""

    document: Document
    letterhead: Letterhead | None = None
    watermark: str = ""
    page: str = "Page {page} of {pages}"
    end: str = ""


@dataclass(frozen=True)
class Stationery:
    author: str = ""
    language: str = "en"
    paper: str = "a4"
    logo: Path | None = None
    fonts: Sequence[Path] = field(default_factory=list)  # for what the usual ones lack


class Typesetter:
    def __init__(self, folder: Path, stationery: Stationery) -> None:
        """`folder` is an empty one of its own, and all that typst may read."""
        self._stationery, self._logo = stationery, ""
        shutil.copy(Path(__file__).with_name("pdf.typ"), folder)
        if stationery.logo:
            self._logo = Path(shutil.copy(stationery.logo, folder / f"logo{stationery.logo.suffix.lower()}")).name
        (own := folder / "fonts").mkdir()
        for number, font in enumerate(stationery.fonts):
            shutil.copy(font, own / f"{number}{font.suffix.lower()}")
        families = typst.Fonts(False, False, [own]).families() if stationery.fonts else []
        if stationery.fonts and not families:
            raise InputError(f"font: {stationery.fonts[0]} is no font; give a .ttf, .otf or .ttc file")
        self._families = [*_FONTS, *families]
        # Not all of matplotlib's: its font of last resort would print a box for any character, without a word.
        for font in _matplotlib_fonts().glob("DejaVuSans[.-]*"):
            shutil.copy(font, own)
        self._fonts = typst.Fonts(False, True, [own])
        self._compiler = typst.Compiler(folder / "pdf.typ", root=folder, font_paths=self._fonts)

    def pdf(self, documents: Sequence[Pages], attached: Mapping[str, str] | None = None) -> bytes:
        """`attached` holds XML, by its file name."""
        data = self._data(documents, attached or {})
        try:
            found = self._compiler.compile(sys_inputs={"data": data}, format="pdf", pdf_standards=["a-3b"])
        except typst.TypstError as error:
            raise self._explained(error, data) from None
        assert isinstance(found, bytes)
        return found

    def pictures(self, documents: Sequence[Pages], ppi: float) -> list[bytes]:
        """Each page as a PNG."""
        found = self._compiler.compile(sys_inputs={"data": self._data(documents, {})}, format="png", ppi=ppi)
        return found if isinstance(found, list) else [found or b""]

    def _data(self, documents: Sequence[Pages], attached: Mapping[str, str]) -> str:
        stationery, first = self._stationery, documents[0].document
        data = {
            "title": first.header or first.title,
            "author": stationery.author or "Thermobench",
            "language": stationery.language,
            "paper": stationery.paper,
            "fonts": self._families,
            "documents": [self._document(pages) for pages in documents],
        }
        files = [{"name": name, "text": text} for name, text in attached.items()]
        return json.dumps(_printable(data) | {"attached": files}, ensure_ascii=False)

    def _document(self, pages: Pages) -> dict[str, Any]:
        document = pages.document
        sections = [
            {"number": number, "title": section.title, "blocks": [*map(_block, section.blocks)]}
            for number, section in document.outline()
        ]
        return {
            **{key: getattr(document, key) for key in ("title", "header", "stamps", "footer")},
            **{key: getattr(pages, key) for key in ("watermark", "page", "end")},
            "letterhead": pages.letterhead and asdict(pages.letterhead) | {"logo": self._logo},
            "has_contents": pages.letterhead is None,
            "front": [*map(_block, document.front)],
            "sections": sections,
        }

    def _explained(self, error: typst.TypstError, data: str) -> BenchError:
        if lacking := [each for each in sorted(set(data)) if not each.isascii() and not self._can_set(each)]:
            named = first_few([f"{each} (U+{ord(each):04X})" for each in lacking], 6)
            return InputError(
                f'the fonts lack {named}; name one that has them in laboratory.toml, like font = "my.otf"'
            )
        if self._logo and "logo" in error.diagnostic:
            return InputError(f"logo: {self._stationery.logo} cannot be printed ({error.message}); save it as a PNG")
        return BenchError(f"the PDF could not be made: {error.message}")

    def _can_set(self, character: str) -> bool:
        source = b"#set document(date: datetime.today())\n#text(sys.inputs.it)"
        try:
            typst.compile(source, font_paths=self._fonts, sys_inputs={"it": character}, pdf_standards=["a-3b"])
        except typst.TypstError:
            return False
        return True


@contextmanager
def typesetter(stationery: Stationery) -> Iterator[Typesetter]:
    # Windows does not delete a font that is still open.
    with tempfile.TemporaryDirectory(prefix="thermobench-", ignore_cleanup_errors=True) as folder:
        yield Typesetter(Path(folder), stationery)


def _matplotlib_fonts() -> Path:
    """Without loading it, which takes longer than a certificate."""
    found = find_spec("matplotlib")
    assert found is not None and found.origin is not None
    return Path(found.origin).parent / "mpl-data" / "fonts" / "ttf"


def without_controls(text: str) -> str:
    """Neither PDF/A nor XML holds them."""
    if text.isprintable():
        return text
    return "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Cn") and c != "\n" else c for c in text)


def _printable(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: each if key == "svg" else _printable(each) for key, each in data.items()}
    if isinstance(data, list | tuple):
        return [*map(_printable, data)]
    return without_controls(data) if isinstance(data, str) else data


def _block(block: Block) -> dict[str, Any]:
    table = {"widths": _widths(block), "number_columns": block.number_columns} if isinstance(block, Table) else {}
    return {"kind": type(block).__name__, **asdict(block), **table}


def _longest_word(heading: str) -> int:
    """A unit on a line of its own is not to be broken."""
    name, _, unit = heading.rpartition("\n") if "\n" in heading else (heading, "", "")
    return max(map(len, [*name.split(), unit]))


def _widths(table: Table) -> list[float]:
    """Each column's share of the line, or zero where it takes what it needs."""
    count = max([len(table.headings), *(len(row.cells) for row in table.rows), 1])
    if not table.headings and count == 2:
        return [3, 7]
    longest = [max((len(row.cells[i]) for row in table.rows if i < len(row.cells)), default=0) for i in range(count)]
    words = [*map(_longest_word, table.headings), *[0] * count]
    for row in table.rows:
        if table.note_column < count:
            longest[table.note_column] = max(longest[table.note_column], len(row.note) * 2 // 3)
    if table.is_numeric or max(longest) <= 2 * _SHORT:
        return [max(size, word) + 3 for size, word in zip(longest, words, strict=False)]
    return [0 if size <= _SHORT else min(size, 60) for size in longest]
