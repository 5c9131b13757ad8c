"""A document as plain text or as Markdown. A drawing is only named."""

import re
import textwrap
from collections.abc import Callable, Sequence

from thermobench.core.files.xlsx import legible
from thermobench.core.report.document import Block, Document, Drawing, Signatures, Table

_WIDTH = 110
_MARKUP = re.compile(r"[\\`*_\[\]<>|#&~$]")


def as_text(document: Document) -> str:
    parts = [document.title, *map(_text_block, document.front)]
    for number, section in document.outline():
        parts += [f"{number}  {section.title}", *map(_text_block, section.blocks)]
    return legible("\n\n".join(parts)) + "\n"


def as_markdown(document: Document) -> str:
    parts = [f"# {_escaped(document.title)}", *map(_markdown_block, document.front)]
    for number, section in document.outline():
        parts.append(f"{'#' * (2 + number.count('.'))} {number} {_escaped(section.title)}")
        parts += map(_markdown_block, section.blocks)
    return legible("\n\n".join(parts)) + "\n"


def _text_block(block: Block) -> str:
    if not isinstance(block, Table):
        return "\n".join(textwrap.fill(line, _WIDTH) for line in _prose(block).split("\n"))
    rows = _cells(block, lambda cell: cell.replace("\n", " "))
    if block.headings:
        rows.insert(0, list(block.headings))
    widths, right = [max(map(len, column)) for column in zip(*rows, strict=True)], block.number_columns
    lines = [
        "  ".join(cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row))
        for row in rows
    ]
    table = [f"  {line}".rstrip() for line in lines]
    return "\n".join(filter(None, [block.caption, *table, textwrap.fill(block.footnote, _WIDTH)]))


def _markdown_block(block: Block) -> str:
    if not isinstance(block, Table):
        return "\n\n".join(map(_escaped, _prose(block).split("\n\n")))
    rows, right = _cells(block, _escaped), block.number_columns
    headings = [_escaped(heading) for heading in block.headings] or [""] * len(rows[0] if rows else [""])
    rule = ["---:" if index in right else "---" for index in range(len(headings))]
    table = "\n".join(f"| {' | '.join(row)} |" for row in (headings, rule, *rows))
    return "\n\n".join(filter(None, [_escaped(block.caption), table, _escaped(block.footnote)]))


def _prose(block: Block) -> str:
    if isinstance(block, Signatures):
        return "\n\n".join(f"{role}: {'.' * 50}" for role in block.roles)
    if isinstance(block, Drawing):
        return f"(Figure: {block.caption})"
    assert not isinstance(block, Table)
    return block.text


def _cells(table: Table, written: Callable[[str], str]) -> list[Sequence[str]]:
    return [
        [
            written(f"{cell} ({row.note})" if row.note and index == table.note_column else cell)
            for index, cell in enumerate(row.cells)
        ]
        for row in table.rows
    ]


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text).replace("\n", "<br>")
