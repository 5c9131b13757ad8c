"""Steady states of the heat flow meter, from a table or from the stretches of a run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.heat_flow_meter.study import HeatFlowApparatus, HeatFlowStudy
from thermobench.core.results.captured import Captured
from thermobench.core.results.study import require_distinct
from thermobench.core.tables.table import read_table
from thermobench.core.uncertainty.model import Constant, Input, Node, Step
from thermobench.core.units import ZERO_CELSIUS


@dataclass(frozen=True)
class HeatFlowState:
    name: str
    signals: Sequence[Node]
    drop: Node
    temperature: Node
    is_calibrated: bool = False  # its thermometers

    @property
    def celsius(self) -> float:
        return self.temperature.value - ZERO_CELSIUS


def numbered(name: str, count: int, separator: str = " ") -> list[str]:
    """The name of each transducer's own quantity."""
    return [name] if count == 1 else [f"{name}{separator}{number}" for number in range(1, count + 1)]


def _state(apparatus: HeatFlowApparatus, name: str, signals: Sequence[Node], hot: Node, cold: Node) -> HeatFlowState:
    if hot.value <= cold.value:
        raise InputError(
            f"state '{name}' has a drop of {hot.value - cold.value:.3g} K; "
            "check that hot and cold are not swapped, or exclude the state"
        )
    if (lowest := min(signal.value for signal in signals)) <= 0:
        raise InputError(
            f"state '{name}' has a signal of {1e6 * lowest:.4g} µV; check its polarity, or exclude the state"
        )
    return HeatFlowState(
        name,
        [
            _with_uncertainty(label, signal, apparatus.signal_uncertainty, "µV", "the transducer's voltage")
            for label, signal in zip(numbered("signal", len(signals)), signals, strict=True)
        ],
        _with_uncertainty("drop", hot - cold, apparatus.drop_uncertainty, "K", "hot face less cold face"),
        Step(f"state {name}", (hot + cold) / 2, "°C", "mean of the faces"),
    )


def _with_uncertainty(name: str, reading: Node, u: float, shown: str, description: str) -> Step:
    stated = f"u = {u * (1e6 if shown == 'µV' else 1):g} {shown}" if u else ""
    own = Input(f"{name}_uncertainty", 0.0, u, shown, description="each state's own", stated=stated) if u else 0.0
    return Step(name, reading + own, shown, description, stated if isinstance(reading, Constant) else "")


def from_table(study: HeatFlowStudy, folder: Path) -> list[HeatFlowState]:
    if study.states is None:
        raise InputError('states: this key is missing; name the table of steady states, like states = "states.csv"')
    table = read_table(folder / study.states)
    names = table["state"].labels([*study.exclude, *study.remounted])
    with at(table["state"].place()):
        require_distinct("state", [name for name in names if name])
    for name in study.exclude:
        require("exclude", "state", name, names)
    signals = ["signal 1" if table.find("signal 1") else "signal"]
    if table.find("signal 2"):
        signals.append("signal 2")
    columns = {key: table[key].si("µV" if key in signals else "°C") for key in (*signals, "hot", "cold")}
    study.require_transducers(len(signals), f"{study.states} (columns 'signal', or 'signal 1' and 'signal 2')")
    states = []
    for row, name in enumerate(names):
        if name in study.exclude:
            continue
        blank = [key for key, column in columns.items() if math.isnan(column[row])] if name else ["state"]
        if blank:
            raise InputError(f"{table[blank[0]].place(row)}: the cell is blank; fill it in, or exclude the state")
        *readings, hot, cold = (Constant(column[row]) for column in columns.values())
        with at(f"{table.path}, line {table.lines[row]}"):
            states.append(_state(study.apparatus, name, readings, hot, cold))
    if not states:
        raise InputError("no state is left to reduce; check the table and the excluded states")
    return states


def from_stretch(study: HeatFlowStudy, stretch: Captured) -> HeatFlowState:
    named = study.channels
    signals = [stretch.quantity(channel) for channel in named.signal]
    state = _state(study.apparatus, stretch.name, signals, stretch.face(named.hot), stretch.face(named.cold))
    return replace(state, is_calibrated=stretch.is_calibrated(named.hot) and stretch.is_calibrated(named.cold))
