"""A sketch as SVG."""

from collections.abc import Callable
from xml.sax.saxutils import escape

from thermobench.core.report.document import without_controls
from thermobench.core.results.sketch import Mark, Point, Sketch

_WIDTH, _LEAST_HEIGHT = 470, 150
_LEFT, _ACROSS, _MARGIN, _LINE = 95, 230, 12, 10
_LONGEST_NAME, _LETTER = 24, 3.6


def sketch_svg(sketch: Sketch, numbers: Callable[[str], str] = str) -> str:
    """`numbers` gives a value the laboratory's decimal sign."""
    beside = [mark for mark in sketch.marks if mark.at is None]
    height = max(_LEAST_HEIGHT, _LINE * len(beside) + 2 * _MARGIN)
    left = _LEFT - 15 * bool(beside)

    def placed(point: Point) -> Point:
        return left + _ACROSS * point[0], _LEAST_HEIGHT - _MARGIN - (_LEAST_HEIGHT - 2 * _MARGIN) * point[1]

    parts = []
    for edge in sketch.edges:
        (x1, y1), (x2, y2) = placed(edge.start), placed(edge.end)
        dashes = ' stroke-dasharray="2 2"' * edge.is_hidden
        parts.append(f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="#999"{dashes}/>')
    for mark in sketch.marks:
        if mark.at:
            parts.append(_mark(mark, *placed(mark.at), mark.at[0] < 0.4, numbers))
    for line, mark in enumerate(beside):
        parts.append(_mark(mark, _WIDTH - 80 if sketch.edges else _LEFT, _MARGIN + _LINE * line, False, numbers))
    style = 'font-family="Libertinus Serif, serif" font-size="8.5" stroke-width="0.6"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height}" {style}>{"".join(parts)}</svg>'


def _mark(mark: Mark, x: float, y: float, is_left: bool, numbers: Callable[[str], str]) -> str:
    if mark.extreme:
        tip, colour = (-4.5, "#b00000") if mark.extreme == "highest" else (4.5, "#0040b0")
        sign = f'<path d="M{x:.1f} {y + tip:.1f}l4 {-1.6 * tip}h-8z" fill="{colour}"/>'
    else:
        sign = f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2"/>'
    name = mark.name if len(mark.name) <= _LONGEST_NAME else f"{mark.name[: _LONGEST_NAME - 1]}…"
    label = without_controls(f"{name}: {numbers(mark.value)}")
    wide, base = _LETTER * len(label), y - 2 * bool(mark.at)
    # A blank under the label keeps the edges from striking it through.
    blank = (
        f'<path d="M{x - 6 - wide if is_left else x + 6:.1f} {base - 7:.1f}h{wide:.1f}v8h-{wide:.1f}z" fill="#fff"/>'
    )
    side = f'x="{x - 7:.1f}" text-anchor="end"' if is_left else f'x="{x + 7:.1f}"'
    weight = ' font-weight="bold"' * bool(mark.extreme)
    return f'{blank}{sign}<text {side} y="{base:.1f}"{weight}>{escape(label)}</text>'
