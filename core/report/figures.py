"""A reduction's figures as SVG, to be embedded in a page."""

import base64
import io
import threading
import warnings
from itertools import cycle

import matplotlib
from matplotlib.figure import Figure as Canvas

from thermobench.core.files.xlsx import legible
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
_MOST_IN_LEGEND = 24
_DENSE = 1000  # points, past which they are drawn as a picture
_drawing = threading.Lock()  # matplotlib's settings are global


def svg_data_uri(figure: Figure) -> str:
    with _drawing, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|constrained_layout")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        svg = io.BytesIO()
        _draw(figure).savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def _draw(figure: Figure) -> Canvas:
    canvas = Canvas(figsize=(7.2, 2.5), layout="constrained")
    axes = canvas.subplots()
    axes.set(xlabel=legible(figure.x_label), ylabel=legible(figure.y_label))
    markers, handles, labels = cycle("os^Dv<>"), [], []  # shapes tell the series apart in black and white too
    for series in figure.series:
        size = 4 if len(series.x) < 100 else 1.5
        dense = len(series.x) > _DENSE
        style = "-" if series.style == "line" else next(markers)
        (line,) = axes.plot(series.x, series.y, style, linewidth=1, markersize=size, rasterized=dense)
        if series.label:
            handles.append(line)
            labels.append(legible(series.label)[:40])
        elif series.style == "line":
            line.set_color("0.45")
    if 0 < len(labels) <= _MOST_IN_LEGEND and len(figure.series) > 1:
        columns = 2 if len(labels) > 12 else 1
        legend = canvas.legend(handles, [" "] * len(labels), loc="outside right upper", ncols=columns, frameon=False)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # matplotlib would drop one that begins with _
    return canvas
