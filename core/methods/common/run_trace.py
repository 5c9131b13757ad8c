"""One channel of a run as a trace."""

import datetime

import numpy as np

from thermobench.core import reading_notes
from thermobench.core.errors import InputError, at, suggest
from thermobench.core.methods.common.trace import Trace, WildSample
from thermobench.core.numbers import same_label
from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.run.wild_readings import described
from thermobench.core.store.rows import Stamp, State
from thermobench.core.uncertainty.model import Node
from thermobench.core.uncertainty.wild import wild_samples


def run_time(run: Run, moment: float | datetime.datetime) -> float:
    if not isinstance(moment, datetime.datetime):
        return moment
    t = run.file.extent()[1]
    for _ in range(4):  # more than once only where the calendar clock stepped
        t += moment.timestamp() - run.file.utc_at(t)
    return t


def state_span(run: Run, name: str) -> tuple[float, float]:
    spans = {state.name: (state.start, state.stop) for state in run.file.states()}
    if (name := same_label(name, spans)) not in spans:
        raise InputError(f"state: the run has no state '{name}'; {suggest(name, spans)}")
    return spans[name]


def run_trace(run: Run, channel: str, start: float, stop: float) -> Trace:
    """Its fresh readings, but for wild ones. The trace serves as long as the run is open."""
    if channel not in run.config.channel:
        raise InputError(f"channel: the run has no channel '{channel}'; {suggest(channel, run.config.channel)}")
    with at(f"channel '{channel}'"):
        own = run.converter.unit_of(channel).require("°C")
    column, times, values = run.converter.column[channel], [np.empty(0)], [np.empty(0)]
    for piece in run.pieces(start, stop):
        fresh = piece.quality[:, column] == FRESH
        times.append(piece.t[fresh])
        values.append(piece.values[fresh, column])
    systematic = SystematicErrors(run.converter)

    def measured(first: float, last: float) -> Node:
        state = State(0, Stamp(last, 0.0, ""), channel, first, last, True, "")
        return Stretch(run, state, systematic, is_level=True).quantity(channel)

    t, kelvin = np.concatenate(times), own.to_si(np.concatenate(values))
    wild = wild_samples(kelvin)
    left_out = [
        WildSample(when, value, described(channel, own.from_si(value), own.text, run.file.utc_at(when)))
        for when, value in zip(t[wild].tolist(), kelvin[wild].tolist(), strict=True)
    ]
    reading_notes.examined(*(each.told for each in left_out))
    return Trace(channel, np.delete(t, wild), np.delete(kelvin, wild), run.simulated, measured, left_out)
