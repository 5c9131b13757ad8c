"""A sketch in characters."""

from rich.text import Text

from thermobench.core.results.sketch import Mark, Point, Sketch
from thermobench.tui.app.widgets.plain_text import QUIET

_SIGNS = {"": ("o", "bold"), "highest": ("▲", "bold red"), "lowest": ("▼", "bold blue")}
_LONGEST_NAME = 10
_Cells = dict[tuple[int, int], tuple[str, str]]  # a character and its style, by line and column


def _label(mark: Mark) -> str:
    name = "".join(each if each.isprintable() else " " for each in mark.name)
    return f"{name if len(name) <= _LONGEST_NAME else '…' + name[1 - _LONGEST_NAME :]} {mark.value.split()[0]}"


def draw_sketch(sketch: Sketch, width: int, height: int) -> Text:
    """A mark without a place, or whose label would cover another, is listed beneath."""
    margin = max((len(_label(mark)) + 2 for mark in sketch.marks), default=0)
    beneath = [mark for mark in sketch.marks if mark.at is None]
    lines = (height - (2 if beneath else 0)) if sketch.edges else 0
    across = min(width - 2 * margin - 1, 5 * lines)

    def cell(point: Point) -> tuple[int, int]:
        return round((1 - point[1]) * (lines - 1)), margin + round(point[0] * across)

    cells: _Cells = {}
    for edge in sketch.edges if across > 0 else ():
        (line, column), (last_line, last_column) = cell(edge.start), cell(edge.end)
        sign = "·" if edge.is_hidden else "─" if line == last_line else "│" if column == last_column else "/"
        steps = abs(last_line - line) or abs(last_column - column)
        for step in range(steps + 1):
            part = step / (steps or 1)
            cells[round(line + part * (last_line - line)), round(column + part * (last_column - column))] = sign, QUIET
    taken = set[tuple[int, int]]()
    for mark in (mark for mark in sketch.marks if mark.at):
        assert mark.at is not None
        (line, column), (sign, style), label = cell(mark.at), _SIGNS[mark.extreme], _label(mark)
        text, first = (f"{label} {sign}", column - len(label) - 1) if mark.at[0] < 0.4 else (f"{sign} {label}", column)
        own = {(line, first + offset): (each, style if mark.extreme else "") for offset, each in enumerate(text)}
        if across <= 0 or taken & own.keys():
            beneath.append(mark)
        else:
            cells |= own
            taken |= own.keys()
    drawn = [Text.assemble(*(cells.get((line, column), " ") for column in range(width))) for line in range(lines)]
    listed = [
        Text(f"{_SIGNS[mark.extreme][0]} {_label(mark)}", _SIGNS[mark.extreme][1] * bool(mark.extreme))
        for mark in beneath
    ]
    return Text("\n").join([*drawn, *([Text("  ").join(listed)] if listed else [])])
