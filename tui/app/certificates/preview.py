"""A certificate's pages as text."""

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from thermobench.core.report.certificates.certificate import Certificate
from thermobench.core.report.certificates.content import pages_of
from thermobench.core.report.document import Block, Drawing, Paragraph, Signatures, Table
from thermobench.tui.app.widgets.plain_text import BAD, QUIET, plain


def preview(certificate: Certificate, width: int) -> Text:
    pages = pages_of(certificate)
    document, head = pages.document, pages.letterhead
    parts: list[RenderableType] = [plain(head.name, "bold"), plain(head.lines, QUIET)] if head and head.name else []
    parts += [plain(f"{document.title}, {pages.watermark}", "bold"), *map(_shown, document.front)]
    for section in document.sections:
        parts += [plain(f"\n{section.title}", "bold underline"), *map(_shown, section.blocks)]
    console = Console(width=max(width, 40))
    return Text.assemble(*((each.text, each.style or "") for part in parts for each in console.render(part)))


def _shown(block: Block) -> RenderableType:
    match block:
        case Paragraph(text, style):
            return plain(text, {"alarm": BAD, "note": QUIET}.get(style, ""))
        case Drawing(caption):
            return plain(f"(Figure: {caption})", QUIET)
        case Signatures(roles):
            return plain(" ".join(roles))
    return _table(block)


def _table(block: Table) -> RenderableType:
    table = RichTable(
        box=box.SIMPLE_HEAD if block.headings else None,
        show_header=bool(block.headings),
        show_edge=False,
        pad_edge=False,
        title=plain(block.caption, "italic") if block.caption else None,
        title_justify="left",
        caption=plain(block.footnote, QUIET) if block.footnote else None,
        caption_justify="left",
        expand=bool(block.headings),
    )
    for index, heading in enumerate(block.headings or ("", "")):
        table.add_column(plain(heading), justify="right" if index in block.number_columns else "left", overflow="fold")
    for row in block.rows:
        table.add_row(*(plain(cell, "" if row.style == "plain" else "bold") for cell in row.cells))
    return table
