"""How a bath, a furnace or a thermometer answers a step."""

import datetime
import math
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from thermobench.core.errors import InputError, at
from thermobench.core.methods.common.step_shape import StepShape
from thermobench.core.methods.common.trace import Trace, read_trace, step_time
from thermobench.core.methods.step_response.run_trace import run_time, run_trace, state_span
from thermobench.core.results.method import Method
from thermobench.core.results.reduction import Figure, Reduction, Series
from thermobench.core.results.study import Study, Worksheet
from thermobench.core.run.record_check import check_record
from thermobench.core.run.run import Run
from thermobench.core.schema import Kelvins, Label
from thermobench.core.store.run_file import RunFile
from thermobench.core.uncertainty.model import Node, Step
from thermobench.core.units import ZERO_CELSIUS, amount

_DEFAULT_BAND = 0.02  # of the step
_MOST_DRAWN = 600


def _moment(written: object) -> float | datetime.datetime:
    if isinstance(written, datetime.datetime):
        return written
    if not isinstance(written, str):
        raise InputError('write a time like "90 min", or a date and time without quotes, like 2026-01-05 09:30:00')
    return amount(written, "s")


Moment = Annotated[float | datetime.datetime, PlainValidator(_moment)]


class StepStudy(Study):
    main_unit = "s"

    trace: str | None = None
    run: str | None = None
    channel: Label | None = None
    state: Label | None = None
    start: Moment | None = None
    stop: Moment | None = None
    step_at: Moment | None = None
    band: Annotated[Kelvins, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.trace is None) == (self.run is None):
            raise InputError('give either a table, like trace = "trace.csv", or a run, like run = "runs/first.bench"')
        if self.run and not self.channel:
            raise InputError("channel: this key is missing; name the run's channel that shows the step")
        if self.state and (self.trace or self.start is not None or self.stop is not None):
            raise InputError("state: a state is a stretch of a run, in place of start and stop; remove one of them")
        for key, moment in (("start", self.start), ("stop", self.stop), ("step_at", self.step_at)):
            if self.trace and isinstance(moment, datetime.datetime):
                raise InputError(f'{key}: a date is only for a run; give the time in the table, like "90 s"')
        return self


def reduce(study: StepStudy, folder: Path) -> Reduction:
    if study.run is not None:
        return _reduce_run(study, folder / study.run)
    whole = read_trace(folder / str(study.trace), study.channel)
    start, stop, step_at = (t if isinstance(t, float) else None for t in (study.start, study.stop, study.step_at))
    first = -math.inf if start is None else start
    last = math.inf if stop is None else stop
    kept = (whole.t >= first) & (whole.t <= last)
    trace = Trace(whole.name, whole.t[kept], whole.kelvin[kept])
    with at(study.trace):
        return _reduce(study, trace, step_time(trace) if step_at is None else step_at)


def _reduce_run(study: StepStudy, path: Path) -> Reduction:
    with RunFile(path) as file:
        run = Run(file)
        start, stop = state_span(run, study.state) if study.state else (0.0, file.extent()[1])
        if study.start is not None:
            start = run_time(run, study.start)
        if study.stop is not None:
            stop = run_time(run, study.stop)
        trace = run_trace(run, str(study.channel), start, stop)
        reduction = _reduce(study, trace, start if study.step_at is None else run_time(run, study.step_at))
        check_record(run, reduction)
        reduction.source = reduction.source or path.name
        reduction.date = (study.date or datetime.date.fromtimestamp(file.utc_at(float(trace.t[-1])))).isoformat()
    return reduction


def _reduce(study: StepStudy, trace: Trace, step_at: float) -> Reduction:
    sheet, shape = Worksheet(study), StepShape(trace, step_at)
    sheet.reduction.simulated = trace.simulated
    initial: Node = shape.initial
    final: Node = shape.final
    if trace.measured:
        initial, final = (trace.measured(trace.t[part][0], trace.t[part][-1]) for part in (shape.before, shape.after))
        final = final + shape.creep
    sheet.report(Step("initial_temperature", initial, "°C"))
    sheet.report(Step("final_temperature", final, "°C"))
    early, late = shape.time_to(0.1), shape.time_to(0.9)
    sheet.report(Step("start_up_time", early.formula, "s", "from the step to 10 %"))
    rise = Step("rise_time", sheet.with_terms(late - early, "s"), "s", "from 10 to 90 %")
    sheet.report(rise, main=True)
    change = Step("change", shape.final - shape.initial, "K", "final less initial temperature")
    sheet.report(Step("rate", 0.8 * change / rise, "K/s", "between 10 and 90 %"), stated_in="K/min")
    band = band_of(study, shape.size)
    if inside := shape.settles_at(band):
        waited = inside - late if inside.value > late.value else 0.0
        sheet.report(Step("stabilisation_time", waited, "s", f"from 90 % until it stays within ±{band:.3g} K"))
    if overshoot := shape.overshoot():
        sheet.report(Step("overshoot", overshoot, "K", "past the final temperature"))
    else:
        sheet.report(Step("time_constant", shape.time_constant(), "s", "of a first-order lag with this rise"))
    _check(sheet, shape, band, inside is not None)
    sheet.reduction.figures.append(_figure(trace, shape, [early.value, late.value], band))
    return sheet.reduction


def band_of(study: StepStudy, size: float) -> float:
    """In K, for a step of this size."""
    return study.band or _DEFAULT_BAND * size


def _check(sheet: Worksheet, shape: StepShape, band: float, inside: bool) -> None:
    rest = abs(shape.creep.value)
    detail = f"it stays within ±{band:.3g} K" if inside else f"it is not yet staying within ±{band:.3g} K at the end"
    if rest:
        detail += f", with about {rest:.2g} K still to come"
    settled = inside and rest <= band / 2
    sheet.check("settled", "", settled, detail if settled else f"{detail}; record for longer, or widen the band")
    sheet.check("band_resolved", "", shape.resolves(band), f"noise of {shape.noise:.2g} K against ±{band:.3g} K")
    flat = shape.before.stop - shape.before.start
    detail = f"the initial temperature rests on {flat} reading{'s' if flat > 1 else ''}"
    sheet.check("steady_start", "", flat >= 3, detail if flat >= 3 else f"{detail}; start recording before the step")


def _figure(trace: Trace, shape: StepShape, times: list[float], band: float) -> Figure:
    every = len(shape.t) // _MOST_DRAWN + 1
    initial, final = shape.initial.value - ZERO_CELSIUS, shape.final.value - ZERO_CELSIUS
    ends = [0.0, float(shape.t[-1])]
    series = [
        *(Series("", ends, [final + side * band] * 2, "line") for side in (-1, 1)),
        Series(trace.name, shape.t[::every].tolist(), (trace.kelvin[::every] - ZERO_CELSIUS).tolist(), "line"),
        Series("10 and 90 %", times, [initial + fraction * (final - initial) for fraction in (0.1, 0.9)]),
    ]
    return Figure("Step response", "time from the step (s)", "temperature (°C)", series)


METHOD = Method(StepStudy, reduce)
