"""A shot's graphs, against ln t."""

import numpy as np

from thermobench.core.methods.hot_wire.curve import Floats, LogTimeCurve
from thermobench.core.methods.hot_wire.shot_analysis import PhaseFit
from thermobench.core.methods.hot_wire.shots import Shot
from thermobench.core.results.reduction import Figure, Series

_POWER_BAND = (-0.005, 0.005)  # %


def _series(label: str, t: Floats, y: Floats, most: float = np.inf) -> Series:
    known = np.abs(y) < most
    return Series(label, np.log(t[known]).tolist(), y[known].tolist(), "line")


def _figure(title: str, y_label: str, half: PhaseFit | None, series: list[Series]) -> Figure:
    """With the ends of the window as upright lines."""
    if half:
        values = [y for each in series for y in each.y]
        for end in np.log(half.line.window).tolist():
            series.append(Series("", [end, end], [min(values), max(values)], "line"))
    return Figure(title, "ln(t/s)", y_label, series)


def curve_figures(curve: LogTimeCurve, half: PhaseFit | None) -> dict[str, Figure]:
    """Means over narrow bins, so that their cost does not grow with the readings."""
    sign = 1 if curve.heated is None else -1
    t = curve.bin_t
    temperatures = [_series("readings", t, sign * curve.bin_y)]
    slopes, figures = [_series("local", t, curve.local_slope)], {}
    if half:
        line = half.line
        fitted, inside = line.slope * curve.bin_x + line.intercept, (t >= line.window[0]) & (t <= line.window[1])
        temperatures.append(_series("fit", t[inside], sign * fitted[inside]))
        zero = _series("", t[[0, -1]], np.zeros(2))  # first, so that the readings are drawn over it
        # Both are cut short, or the bends at the ends would hide the plateau.
        off = 100 * (curve.local_slope / line.slope - 1)
        most = max(3.0, 2 * float(np.nanmax(np.abs(off[inside]), initial=0.0)))
        slopes = [zero, _series("local", t, off, most)]
        residuals = 1e3 * sign * (curve.bin_y - fitted)
        most = 3 * float(np.abs(residuals[inside]).max(initial=0.1))
        shown = [zero, _series("bin means", t, residuals, most)]
        figures["residuals"] = _figure("Residuals", "from the fit (mK)", half, shown)
    return {
        "temperature": _figure("Temperature", "θ (°C)", half, temperatures),
        "slope": _figure("Local slope", "from the fit (%)" if half else "dθ/d ln t (K)", half, slopes),
        **figures,
    }


def power_figure(shot: Shot, half: PhaseFit | None) -> Figure | None:
    if (watts := shot.watts) is None:
        return None
    t = shot.heating.bin_t
    level = float(watts[half.line.rows].mean() if half else np.median(watts))
    off = 100 * (shot.heating.binned(watts) / level - 1)
    most = max(0.03, 2 * float(np.abs(off[len(off) // 2 :]).max()))
    series = [*(_series("", t[[0, -1]], np.full(2, end)) for end in _POWER_BAND), _series("power", t, off, most)]
    return _figure("Power", f"from {level:.5g} W (%)", half, series)
