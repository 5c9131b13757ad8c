"""Drawing with plotext. It is slow and keeps one global figure, so it runs off the screen's thread, under a lock."""

import math
import string
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from typing import TYPE_CHECKING

from rich.text import Span, Text

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Figure, Series

# plotext's name and Rich's for each of the terminal's own colours.
_COLOURS = (
    ("cyan", "cyan"),
    ("orange", "yellow"),
    ("green", "green"),
    ("magenta", "magenta"),
    ("default", "default"),  # not red, which the dark theme shows just as it does magenta
    ("blue+", "bright_blue"),
)
_MARKS = "ox+*#@%&=~^v" + string.ascii_uppercase + string.digits  # the colours repeat after six, and these do not
_lock = threading.Lock()


@dataclass(frozen=True)
class Drawing:
    lines: list[Text]
    left: int = 0  # the first column inside the frame
    width: int = 1  # inside the frame


def mark(index: int) -> str:
    return _MARKS[index % len(_MARKS)]


def label_width(values: Sequence[float], height: int) -> int:
    return max(map(len, ticks(*_limits(values), max(height // 2, 3))[1]), default=0)


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)][1]


def ticks(low: float, high: float, most: int) -> tuple[list[float], list[str]]:
    """Round values from `low` to `high`, with just enough digits."""
    rough = (high - low) / max(most, 1)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    values = [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    return values, [
        f"{value:z.{decimals}f}" if decimals < 9 and abs(value) < 1e9 else f"{value:z.6g}" for value in values
    ]


def _limits(values: Sequence[float]) -> tuple[float, float]:
    known = list(filter(math.isfinite, values)) or [0.0]
    low, high = min(known), max(known)
    if high > low:
        margin = max(0.04 * (high - low), 1e-9 * abs(high))
    elif high:
        margin = abs(high) * 1e-3
    else:
        margin = 1.0
    return low - margin, high + margin


def draw(
    series: "Sequence[Series]",
    width: int,
    height: int,
    x_axis: tuple[float, float, Sequence[float], Sequence[str]] | None = None,
    colours: Sequence[int] | None = None,
    label_width: int = 0,
) -> Drawing:
    """`x_axis` gives its ends, its ticks and their labels. A NaN breaks a line.

    Plots with one `label_width` have their frames above each other.
    """
    import plotext

    if width < 20 or height < 5:
        return Drawing([Text("Too small to plot.")])
    low, high = _limits([y for each in series for y in each.y])
    if x_axis is None:
        left, right = _limits([x for each in series for x in each.x])
        x_axis = (left, right, *ticks(left, right, width // 12))
    coloured = list(zip(series, colours or range(len(series)), strict=True))
    with _lock:
        plotext.clear_figure()
        plotext.limit_size(False, False)
        plotext.plot_size(width, height)
        plotext.theme("clear")
        plotext.scatter([x_axis[0]], [low], marker=" ")  # it draws no axes without data
        for each, index in coloured:
            if each.style != "line":
                shade = _COLOURS[index % len(_COLOURS)][0] if index >= 0 else "default"
                plotext.scatter(list(each.x), list(each.y), marker=mark(index) if index >= 0 else "@", color=shade)
        plotext.xlim(*x_axis[:2])
        plotext.ylim(low, high)
        plotext.xticks(list(x_axis[2]), list(x_axis[3]))
        values, labels = ticks(low, high, max(height // 2, 3))
        plotext.yticks(values, [label.rjust(label_width) for label in labels])
        built = plotext.build()
    lines = list(Text.from_ansi(built.rstrip("\n")).split("\n"))
    start, end = lines[0].plain.find("┌"), lines[0].plain.find("┐")
    drawing = Drawing(lines, start + 1, max(end - start - 1, 1))
    _add_lines(drawing, coloured, (*x_axis[:2], low, high))
    return drawing


def _add_lines(
    drawing: Drawing, coloured: "Sequence[tuple[Series, int]]", limits: tuple[float, float, float, float]
) -> None:
    """Into plotext's frame. A line covers the points of a series before it, and lies under those after it."""
    import numpy as np

    from thermobench.tui.app.plotting import braille

    rows = list(takewhile(lambda row: "└" not in row.plain, drawing.lines[1:]))
    left, right = drawing.left, drawing.left + drawing.width
    # plotext puts the limits at the middles of the outer cells, which is not where the outer dots are.
    wider = (limits[1] - limits[0]) / max(drawing.width - 1, 1) / 4
    taller = (limits[3] - limits[2]) / max(len(rows) - 1, 1) * 3 / 8
    limits = (limits[0] - wider, limits[1] + wider, limits[2] - taller, limits[3] + taller)
    glyphs = np.array([[ord(c) for c in row.plain[left:right].ljust(drawing.width)] for row in rows])
    owners, free = np.full(glyphs.shape, -1), glyphs == ord(" ")
    for order, (each, _) in enumerate(coloured):
        if each.style == "line":
            dots = braille.cells(each.x, each.y, limits, drawing.width, len(rows))
            taken = (dots > 0) & free
            glyphs[taken], owners[taken] = braille.BLANK + dots[taken], order
        else:
            free[:] = True
    # A blank takes the colour of what stands before it, because each change of colour costs time and bytes.
    inked = np.maximum.accumulate((glyphs != ord(" ")) * np.arange(drawing.width), axis=1)
    owners = np.take_along_axis(owners, inked, axis=1)
    styles = [colour(index) if index >= 0 else "default" for _, index in coloured]
    for row, codes, owner in zip(rows, glyphs.tolist(), owners, strict=True):
        row.plain = row.plain[:left] + "".join(map(chr, codes)) + row.plain[right:]
        edges = np.flatnonzero(np.diff(owner, prepend=-2, append=-2)).tolist()
        row.spans += [Span(left + a, left + b, styles[owner[a]]) for a, b in pairwise(edges) if owner[a] >= 0]


def series_colours(series: "Sequence[Series]") -> list[int]:
    """Those with a label take the colours in turn; -1 is the terminal's own."""
    named = [each for each in series if each.label]
    return [named.index(each) if each.label else -1 for each in series]


def draw_figure(figure: "Figure", width: int, height: int) -> Text:
    named = [each for each in figure.series if each.label]
    colours = series_colours(figure.series)
    legend = Text(f"{figure.y_label}   ", no_wrap=True, overflow="ellipsis")
    for index, each in enumerate(named):
        legend.append(f"{'-' if each.style == 'line' else mark(index)} {each.label}  ", colour(index))
    legend.truncate(width, overflow="ellipsis")
    return Text("\n").join(
        [legend, *draw(figure.series, width, height - 2, colours=colours).lines, Text(figure.x_label.center(width))]
    )
