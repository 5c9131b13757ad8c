"""Imported logs of several loggers, each on its own clock and with its own calibrations."""

import datetime
import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.chamber.observations import Channel, Observations, in_periods, mean_of, moved
from thermobench.core.methods.chamber.study import DISPLAY, ChamberPoint, ChamberStudy, Logger
from thermobench.core.methods.common.channel_errors import is_calibrated, systematic_error
from thermobench.core.methods.common.run_trace import run_time, run_trace
from thermobench.core.methods.common.trace import Trace
from thermobench.core.results.reduction import Reduction
from thermobench.core.run.record_check import check_record
from thermobench.core.run.run import Run
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.schema import is_run

_LONGEST_DOOR = 12 * 3600.0  # seconds after its closing that are read


@dataclass(frozen=True)
class _OpenLog:
    keys: Logger
    run: Run

    def origin(self, moment: datetime.datetime) -> float:
        """The true time, in seconds of UTC, at which its run time is zero, as that stands near this moment."""
        return moment.timestamp() - run_time(self.run, moment + datetime.timedelta(seconds=self.keys.clock_ahead))


def observe_loggers(study: ChamberStudy, folder: Path, reduction: Reduction) -> list[Observations]:
    """What the logs' own records lack goes into `reduction`."""
    logged = [place for each in study.logger for place in each.channels if place != DISPLAY]
    for place in (study.reference, *study.places):
        require("logger", "channel for the place", place, logged)
    with ExitStack() as stack:
        logs = []
        for number, keys in enumerate(study.logger, 1):
            with at(f"logger[{number}]"):
                logs.append(_OpenLog(keys, _open(folder / keys.run, stack)))
            check_record(logs[-1].run, reduction)
            reduction.simulated |= logs[-1].run.simulated
        return list(_observations(study, logs))


def _open(path: Path, stack: ExitStack) -> Run:
    if path.is_file() and not is_run(path):
        mend = f"thermobench import {path.name} -o {path.stem}.bench"
        raise InputError(f"run: {path.name} is a logger's own file; name the run that `{mend}` makes")
    run = Run(stack.enter_context(RunFile(path)))
    if run.log and not run.log["dated"]:
        raise InputError(f"run: {path.name} has no dates; import its log again with --start")
    return run


def _observations(study: ChamberStudy, logs: list[_OpenLog]) -> Iterator[Observations]:
    moments = []
    for number, point in enumerate(study.point, 1):
        with at(f"point[{number}]"):
            moments.append(_moments(point))
    for number, (point, own) in enumerate(zip(study.point, moments, strict=True), 1):
        later = [min(each.values()) for each in moments if each["start"] > own["start"]]
        end = min([own.get("door_closed", -math.inf) + _LONGEST_DOOR, *later])
        with at(f"point[{number}]"):
            yield _observe(point, own, max(end, own["stop"]), logs)


def _moments(point: ChamberPoint) -> dict[str, float]:
    moments = {key: each.timestamp() for key, each in point.moments.items() if isinstance(each, datetime.datetime)}
    if point.readings:
        raise InputError("readings: the loggers give them; remove this key, or the loggers")
    if faulty := {"start", "stop", *point.moments} - moments.keys():
        raise InputError(f"{min(faulty)}: with loggers, give the true date and time, like 2026-01-05T14:30:00")
    return moments


def _observe(point: ChamberPoint, moments: dict[str, float], end: float, logs: list[_OpenLog]) -> Observations:
    assert isinstance(point.start, datetime.datetime)
    traces, origins = dict[str, Trace](), {}
    for log in logs:
        origin = log.origin(point.start)
        for place, channel in log.keys.channels.items():
            with at(log.keys.run):
                own = run_trace(log.run, _channel_named(log.run, channel), min(moments.values()) - origin, end - origin)
            traces[place], origins[place] = moved(own, origin), (origin, log.keys.certificate)
    found = in_periods(point.set_point, traces, moments, set_at=math.inf, end=end)
    channels = {}
    for place, (origin, certificate) in origins.items():
        measured = traces[place].measured
        assert measured is not None
        quantity = measured(moments["start"] - origin, moments["stop"] - origin)
        channels[place] = Channel(systematic_error(place, quantity), is_calibrated(quantity), certificate)
    display = point.display.input(DISPLAY) if point.display else None
    if display is None and DISPLAY in traces:
        display = mean_of(DISPLAY, found.steady[DISPLAY].kelvin)
    periods = [
        {name: each for name, each in own.items() if name != DISPLAY}
        for own in (found.steady, found.approach, found.after_door)
    ]
    return Observations(point.set_point, periods[0], display, periods[1], periods[2], channels)


def _channel_named(run: Run, name: str) -> str:
    """A log's column serves by the name that `import` printed, too."""
    if name in run.config.channel or not run.log:
        return name
    columns = [str(column[0]) for column in run.log["columns"]]
    is_unmapped = len(columns) == len(run.config.channel)
    return list(run.config.channel)[columns.index(name)] if is_unmapped and name in columns else name
