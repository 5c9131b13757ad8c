"""A document as one HTML page that needs no other file."""

import base64
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from thermobench.core.files.xlsx import legible
from thermobench.core.report.document import Document


def write_page(document: Document, path: Path) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: legible(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_uri": _data_uri, "css_text": _css_text, "kind": lambda block: type(block).__name__}
    path.write_text(environment.get_template("page.html").render(document=document), encoding="utf-8")


def _data_uri(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _css_text(text: str) -> str:
    """A style sheet has escapes of its own, and knows none of HTML's."""
    return "".join(c if c.isalnum() or c == " " else f"\\{ord(c):06x} " for c in legible(text))
