"""What a run tells beside its results: who, when, with what, and what was struck out."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from thermobench.core.numbers import duration, when, with_unit
from thermobench.core.report.formatting import measured
from thermobench.core.report.traces import Trace, trace_of_run, trace_of_state
from thermobench.core.results.reduction import Listing
from thermobench.core.run.amended_states import states_as_they_stand
from thermobench.core.run.run import Run
from thermobench.core.run.states import mean_values
from thermobench.core.store.rows import PLAN, RECORDER, Amendment, AmendmentKind
from thermobench.core.store.scans import count_scans

_ACROSS = 6  # channels that fit on a page


@dataclass(frozen=True)
class RunDetails:
    laboratory: str = ""
    operators: str = ""
    period: str = ""
    customer: str = ""
    equipment: list[Listing] = field(default_factory=list)
    conditions: list[Listing] = field(default_factory=list)
    history: list[Listing] = field(default_factory=list)
    traces: list[Trace] = field(default_factory=list)


def time_with_zone(utc: float) -> str:
    return f"{when(utc)} {time.strftime('%z', time.localtime(utc))}"


def read_details(run: Run, channels: Sequence[str], steady: bool) -> RunDetails:
    """`channels` are those that the method reads, and `steady` says whether it takes its states to be level."""
    diary = run.file.diary()
    operators = dict.fromkeys([run.setup.stamp.operator, *(line.stamp.operator for line in diary)])
    lines = [[when(line.stamp.utc), line.stamp.operator, line.kind, line.text] for line in diary]
    return RunDetails(
        run.config.bench.laboratory,
        ", ".join(name for name in operators if name not in (RECORDER, PLAN, "")),
        _period(run),
        run.config.bench.customer,
        _equipment(run),
        [_states(run), *_means(run, channels), _typed(run)],
        [_struck(run), Listing("Diary", ("time", "who", "kind", "entry"), lines)],
        _traces(run, channels, steady),
    )


def _traces(run: Run, channels: Sequence[str], steady: bool) -> list[Trace]:
    states, excluded = states_as_they_stand(run), run.file.amendments(AmendmentKind.EXCLUDE_STATE)
    # The watched channels are those by which a state was found steady.
    drawn = list(dict.fromkeys([*channels, *run.config.tolerances]))
    traces = [trace_of_run(run, drawn, states)] if run.file.extent()[0] else []
    for state in states:
        remarks = ["EXCLUDED"] * (state.name in excluded) + ["NOT STEADY"] * (steady and not state.steady)
        title = ", ".join([f"State {state.name}", f"from {_time(run, state.start)}", *remarks])
        traces.append(trace_of_state(run, drawn, state, title, about_mean=steady))
    return [trace for trace in traces if trace.panels]


def _time(run: Run, t: float) -> str:
    return when(run.file.utc_at(t)) if run.log is None or run.log["dated"] else f"{t:.0f} s"


def _period(run: Run) -> str:
    scans, last, utc = run.file.extent()
    if run.log and not run.log["dated"]:
        return f"{scans} scans over {duration(last)}; the log has no date"
    span = f"{time_with_zone(run.file.utc_at(run.file.first_t()))} to {time_with_zone(utc)}, " if scans else ""
    held = f"{len(run.rounds().t)} rounds" if run.by_hand else f"{scans} scans"
    return f"{span}{held}{'' if run.file.ended else '; the run has not ended'}"


def _equipment(run: Run) -> list[Listing]:
    config, calibrations = run.config, run.converter.calibrations
    instruments = [
        [name, each.model, each.address, run.setup.identities.get(name, "")] for name, each in config.instrument.items()
    ]
    alike: dict[tuple[str, ...], list[str]] = {}
    for name in config.stored:
        channel, applied = config.channel[name], "none"
        if own := calibrations.get(name):
            low, high = own.span
            applied = f"{own.name} of {own.date}, {own.fit}, {low:.1f} to {high:.1f} °C"
            if own.simulated:
                applied += ", simulated"
        sensor = "own coefficients" if channel.sensor else ""
        if isinstance(channel.sensor, str):
            sensor = channel.sensor
        kind = ", ".join(filter(None, (channel.function, sensor)))
        alike.setdefault((channel.instrument, kind, applied), []).append(name)
    sensors = [[", ".join(names), *common] for common, names in alike.items()]
    constants = [
        [name, with_unit(f"{each.estimate:.10g}", each.unit), each.input(name).stated or "exact", each.description]
        for name, each in config.constant.items()
    ]
    return [
        Listing("Instruments", ("name", "model", "address", "identity"), instruments),
        Listing("Sensors", ("channels", "read by", "kind", "calibration applied"), sensors),
        Listing("Constants", ("name", "value", "uncertainty", "description"), constants),
    ]


def _states(run: Run) -> Listing:
    excluded, rows = run.file.amendments(AmendmentKind.EXCLUDE_STATE), []
    for state in states_as_they_stand(run):
        verdict = "steady" if state.steady else f"NOT STEADY: {state.detail}"
        scans = str(count_scans(run.file, state.start, state.stop))
        times = _time(run, state.start), _time(run, state.stop)
        rows.append([state.name, *times, scans, f"EXCLUDED; {verdict}" if state.name in excluded else verdict])
    return Listing("Captured states", ("state", "from", "to", "scans", "verdict"), rows)


def _means(run: Run, channels: Sequence[str]) -> list[Listing]:
    means = {state.name: mean_values(run, state, channels) for state in run.file.states()}
    listings = []
    for first in range(0, len(channels), _ACROSS):
        names = channels[first : first + _ACROSS]
        headings = [f"{name} ({run.config.channel[name].shown_unit})".removesuffix(" ()") for name in names]
        rows = [[state, *(measured(found[name], None) for name in names)] for state, found in means.items()]
        listings.append(Listing("Means of the fresh readings" if first == 0 else "", ("state", *headings), rows))
    return listings


def _typed(run: Run) -> Listing:
    rows = []
    for name, channel in run.config.channel.items():
        if channel.kind == "manual":
            values = [entry.value for entry in run.file.entries(name) if entry.id not in run.struck]
            span = with_unit(f"{min(values):.10g} to {max(values):.10g}", channel.shown_unit) if values else "none"
            rows.append([name, channel.description, str(len(values)), span])
    return Listing("Typed readings", ("channel", "description", "entries", "range"), rows)


def _struck(run: Run) -> Listing:
    strikes, found = run.file.amendments(AmendmentKind.STRIKE), list[tuple[str, Amendment]]()
    for entry in run.file.entries():
        if strike := strikes.get(str(entry.id)):
            value = with_unit(f"{entry.value:.12g}", run.config.channel[entry.channel].shown_unit)
            found.append(
                (f"{entry.channel} = {value}, typed {when(entry.stamp.utc)} by {entry.stamp.operator}", strike)
            )
    for word, kind in (("state", AmendmentKind.EXCLUDE_STATE), ("channel", AmendmentKind.EXCLUDE_CHANNEL)):
        found += [(f"{word} {name}", each) for name, each in run.file.amendments(kind).items()]
    rows = [[what, when(each.stamp.utc), each.stamp.operator, each.reason] for what, each in found]
    return Listing("Struck out and excluded", ("what", "when", "by", "reason"), rows)
