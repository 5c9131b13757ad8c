"""The heat that a plate stored during a captured state, and the scatter of what is left of its power."""

import math

import numpy as np

from thermobench.core.quality import FRESH
from thermobench.core.results.captured import StoredHeat
from thermobench.core.run.conversion import Converter
from thermobench.core.run.heat_balance import LEAD_IN, HeatBalance, PlateTrace
from thermobench.core.run.run import Run
from thermobench.core.store.rows import State
from thermobench.core.store.scans import Scans
from thermobench.core.uncertainty.model import Input, Step, limits

_PARTS = 8  # of a state, whose means give its scatter
_EDGE = 60.0  # seconds on either side of a part's end from which the plate's temperature there is taken


def stored_heat(run: Run, converter: Converter, state: State, scans: Scans, beside: str) -> StoredHeat | None:
    """`beside` is a channel that the power depends on, and the reduction allows for. None if the state is too short."""
    balance = HeatBalance(run.config)
    names = [*balance.channels, beside]
    both = Scans.joined([converter.convert(run.raw(state.start - LEAD_IN, state.start - 1e-3), names), scans])
    columns = [converter.column[name] for name in names]
    fresh = (both.quality[:, columns] == FRESH).all(axis=1)
    power, drop, plate, other = (
        converter.unit_of(n).to_si(both.values[fresh, i]) for n, i in zip(names, columns, strict=True)
    )
    trace = PlateTrace(both.t[fresh], power, drop, plate)
    inside = np.flatnonzero(trace.t >= state.start - 1e-6)
    if len(inside) < 4 * _PARTS:
        return None
    capacity, parts = balance.capacity(trace, state.start), np.array_split(inside, _PARTS)
    # Each scan reads the power that was set after the scan before, so a part's heat begins one scan earlier.
    step = float(np.median(np.diff(trace.t[inside])))
    edges = np.array([trace.t[inside[0]] - step, *(trace.t[part[-1]] for part in parts)])
    kelvins = np.array([_at(trace, edge, 2 * max(round(_EDGE / step), 2) + 1) for edge in edges])
    means = np.array([[column[part].mean() for column in (power, drop, other)] for part in parts])
    net = means[:, 0] - capacity.joules_per_kelvin * np.diff(kelvins) / np.diff(edges)
    net -= balance.conductance(trace, state.start) * means[:, 1]
    design = np.column_stack([np.ones(_PARTS), (means[:, 2] - means[:, 2].mean()) / (np.ptp(means[:, 2]) or 1.0)])
    left = net - design @ np.linalg.lstsq(design, net)[0]
    u = math.sqrt(left @ left / (_PARTS - 2) / _PARTS)
    described = "of the power for each kelvin of drop, less what is stored"
    scatter = Input("scatter", 0.0, u, "W", "normal", _PARTS - 2, described, f"means of {_PARTS} parts")
    how = "from the warm-up" if capacity.is_measured else "as configured"
    error = limits(
        "heat capacity",
        capacity.limit,
        "%",
        f"{capacity.joules_per_kelvin:.0f} J/K, {how}",
        f"±{100 * capacity.limit:g} %",
    )
    rise = float(kelvins[-1] - kelvins[0])
    watts = capacity.joules_per_kelvin * rise / float(edges[-1] - edges[0])
    return StoredHeat(Step("stored", watts * (1 + error), "W", f"the plate warmed by {1e3 * rise:z.0f} mK"), scatter)


def _at(trace: PlateTrace, t: float, count: int) -> float:
    """The mean of the nearest readings. At the end of a state they all lie before, but there the plate is calm."""
    return float(trace.plate[np.argsort(np.abs(trace.t - t))[:count]].mean())
