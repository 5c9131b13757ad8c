"""The block, cut through its holes, with the thermometers in them."""

from rich.text import Text

from thermobench.tui.app.widgets.plain_text import QUIET, plain
from thermobench.tui.methods.zone.guide import Guide

_AXIS = 8
_NARROWEST, _WIDEST = 4, 12  # columns a hole
_TO_MOVE = "bold yellow"


def draw_block(guide: Guide, width: int, height: int) -> Text:
    """A thermometer that is to be moved is marked with a star, and drawn where it is to go."""
    standing = {hole: (name, level) for name, (hole, level) in guide.places.items()}
    # Where not all fit, the empty holes give way.
    holes = sorted(guide.holes, key=lambda hole: hole not in standing)[: max((width - _AXIS) // _NARROWEST, 1)]
    holes = [hole for hole in guide.holes if hole in holes]
    cell = max(min((width - _AXIS) // len(holes), _WIDEST), _NARROWEST)
    tips = {level for _, level in guide.places.values()}
    levels = sorted(guide.heights, key=lambda level: (level not in tips, level != guide.heights[-1]))
    levels = sorted({*tips, *levels[: max(height - 3, 1)]}, reverse=True)
    between = min(max((height - 3) // len(levels) - 1, 0), 2)

    def moves(name: str) -> bool:
        return guide.move_asked and (guide.before is None or guide.before[name] != guide.places[name])

    def style(hole: str) -> str:
        return _TO_MOVE if hole in standing and moves(standing[hole][0]) else "bold"

    def label(text: str, own: str) -> Text:
        shown = plain(text if len(text) <= cell else "…" + text[1 - cell :], own)
        shown.align("center", cell)
        return shown

    def bore(hole: str, level: float, tip: bool) -> Text:
        inside = standing[hole][1] if hole in standing else float("inf")
        mark = "┃" if inside <= level else " "
        if tip and inside == level:
            mark = "▼"
        drawn = Text.assemble(("│", QUIET), (mark, style(hole)), ("│", QUIET))
        drawn.align("center", cell)
        return drawn

    def line(axis: str, cells: list[Text]) -> Text:
        return Text.assemble((axis.rjust(_AXIS - 1) + " ", QUIET), *cells, no_wrap=True)

    def thermometer(hole: str) -> str:
        if hole not in standing:
            return ""
        name, _ = standing[hole]
        return f"{name}*" if moves(name) else name

    lines = [line("", [label(thermometer(hole), style(hole)) for hole in holes])]
    for level in levels:
        lines += [line("", [bore(hole, level, tip=False) for hole in holes])] * between
        lines.append(line(f"{1e3 * level:g} mm", [bore(hole, level, tip=True) for hole in holes]))
    lines.append(line("", [label("└─┘", QUIET) for _ in holes]))
    titles = (f"{hole} ref" if hole == guide.reference_hole and len(hole) + 5 <= cell else hole for hole in holes)
    lines.append(line("hole", [label(title, "") for title in titles]))
    return Text("\n", no_wrap=True).join(lines)
