"""A reduction's figures and a run's traces as SVG."""

import io
import threading
import warnings
from collections.abc import Callable, Sequence
from itertools import cycle

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D

from thermobench.core.files.xlsx import legible
from thermobench.core.report.traces import Trace
from thermobench.core.results.reduction import Figure

_STYLE = {
    "text.parse_math": False,  # a $ in a label is a dollar sign
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "",
    "font.size": 8,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "grid.color": "0.9",
    "axes.axisbelow": True,
}
_WIDTH = 7.2  # inches
_PANELS_ACROSS = 3
_MOST_IN_LEGEND = 24
_DENSE = 1000  # points, past which they are drawn as a picture
# Ten colours, and then the same again in dashes, so that a legend tells its lines apart.
_DASHES = ("-", "--", ":")
_drawing = threading.Lock()  # matplotlib's settings are global


def figure_svg(figure: Figure) -> str:
    return _svg(lambda: _draw_figure(figure))


def trace_svg(trace: Trace) -> str:
    return _svg(lambda: _draw_trace(trace))


def _svg(draw: Callable[[], Canvas]) -> str:
    with _drawing, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        svg = io.StringIO()
        draw().savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def _draw_figure(figure: Figure) -> Canvas:
    canvas = Canvas(figsize=(_WIDTH, 2.3), layout="constrained")
    named = _plot(canvas.subplots(), figure, linewidth=1)
    if len(figure.series) > 1:
        _legend(canvas, named, rows=12)
    return canvas


def _draw_trace(trace: Trace) -> Canvas:
    """The panels share one legend, so no two of their lines look alike."""
    across = min(len(trace.panels), _PANELS_ACROSS if len(trace.panels) != 4 else 2)
    down = -(-len(trace.panels) // across)
    canvas = Canvas(figsize=(_WIDTH, 1.7 * down), layout="constrained")
    named: list[tuple[Line2D, str]] = []
    for place, panel in enumerate(trace.panels, 1):
        axes = canvas.add_subplot(down, across, place, sharex=canvas.axes[0] if canvas.axes else None)
        named += _plot(axes, panel, linewidth=0.7)
        for start, stop in trace.shaded:
            axes.axvspan(start, stop, facecolor="0.85", edgecolor="0.7", linewidth=0.3, zorder=0)
    for index, (line, _) in enumerate(named):
        line.set_color(f"C{index % 10}")
        if line.get_linestyle() != "None":
            line.set_linestyle(_DASHES[index // 10 % len(_DASHES)])  # type: ignore[arg-type]
    if len(named) <= _MOST_IN_LEGEND:
        _legend(canvas, named, rows=8 * down)
    else:
        for axes, panel in zip(canvas.axes, trace.panels, strict=True):
            first, last, count = panel.series[0].label, panel.series[-1].label, len(panel.series)
            axes.set_title(legible(f"{count} channels, {first} to {last}" if count > 1 else first), fontsize=8)
    return canvas


def _plot(axes: Axes, figure: Figure, linewidth: float) -> list[tuple[Line2D, str]]:
    """Returns the lines that have a label."""
    axes.set(xlabel=legible(figure.x_label), ylabel=legible(figure.y_label))
    markers, named = cycle("os^Dv<>"), []  # shapes tell the series apart in black and white too
    for series in figure.series:
        size = 4 if len(series.x) < 100 else 1.5
        dense = len(series.x) > _DENSE
        style = "-" if series.style == "line" else next(markers)
        (line,) = axes.plot(series.x, series.y, style, linewidth=linewidth, markersize=size, rasterized=dense)
        if series.label:
            named.append((line, legible(series.label)[:40]))
        elif series.style == "line":
            line.set_color("0.45")
    return named


def _legend(canvas: Canvas, named: Sequence[tuple[Line2D, str]], rows: int) -> None:
    if not 0 < len(named) <= _MOST_IN_LEGEND:
        return
    lines, columns = [line for line, _ in named], -(-len(named) // rows)
    legend = canvas.legend(lines, [" "] * len(named), loc="outside right upper", ncols=columns, frameon=False)
    for text, (_, label) in zip(legend.get_texts(), named, strict=True):
        text.set_text(label)  # matplotlib would drop one that begins with _
