"""What `status` prints."""

from thermobench.core.numbers import duration
from thermobench.core.service.status import Status
from thermobench.core.store.gate_record import not_confirmed
from thermobench.core.store.layout import BenchLayout
from thermobench.core.store.live import LiveView
from thermobench.tui.console import formatting


def describe_status(status: Status) -> str:
    live, layout = status.live, status.layout
    if status.lost:
        state = f"Recording (process {status.pid})" if status.running else "NO RECORDER"
        lines = [state, *_gate(status.record.trip, status.record.not_off)]
        return "\n".join([*lines, *(f"FAULT: {fault}" for fault in status.faults.values())])
    if live is None or layout is None:
        return "No run yet; begin one with `thermobench start`."
    parts = ["\n".join(_heading(status, live, layout)), _readings(status, live, layout)]
    if layout.outputs:
        parts.append(_outputs(live, layout))
    return "\n\n".join(parts)


def _heading(status: Status, live: LiveView, layout: BenchLayout) -> list[str]:
    if status.running:
        state = f"recording (process {status.pid})"
        state += "" if layout.by_hand else f", last scan {duration(status.now - live.scan_t)} ago"
    elif status.ended:
        state = "ended"
    else:
        state = "NO RECORDER; the heaters may still be on: `thermobench start` or `off`"
    name = f"{layout.name} (SIMULATED)" if layout.simulated else layout.name
    side = f", {live.input} input" if live.input else ""
    lines = [f"{name}: {state}", f"{status.run}{'' if layout.by_hand else f', {status.scans} scans'}{side}"]
    if layout.item:
        lines.append(f"Item: {layout.item}{f', for {layout.customer}' if layout.customer else ''}")
    lines += _gate(live.interlock, live.unconfirmed)
    lines += [f"ALARM {formatting.when(alarm.utc)}: {alarm.text}" for alarm in live.alarms]
    lines += [f"FAULT: {fault}" for fault in status.faults.values()]
    if status.grace is not None:
        lines.append(f"The heaters trip in {duration(status.grace)} unless the meter's switch goes back.")
    if status.ended:
        return lines
    lines.append(formatting.steadiness(live.steady, layout.channels))
    if live.plan:
        lines.append(formatting.plan_progress(live.plan))
    return lines


def _gate(trip: str | None, unconfirmed: dict[str, str]) -> list[str]:
    lines = [not_confirmed(unconfirmed)] if unconfirmed else []
    return [*lines, f"INTERLOCK: {trip}"] if trip else lines


def _readings(status: Status, live: LiveView, layout: BenchLayout) -> str:
    rows = []
    for name, channel in layout.channels.items():
        reading = live.channels[name]
        age = status.age(reading.at)
        value = [
            formatting.reading(reading.value, channel, reading.last_digit),
            channel.unit,
            status.quality(reading.quality),
        ]
        trend = [formatting.small(reading.scatter), formatting.small(reading.drift, sign="+")]
        rows.append([name, *value, "" if age is None else duration(age), *trend])
    return formatting.table(("channel", "value", "unit", "quality", "age", "scatter", "drift/h"), rows)


def _outputs(live: LiveView, layout: BenchLayout) -> str:
    rows = []
    for name, fixed in layout.outputs.items():
        view = live.outputs[name]
        note = f"loop {view.loop} at {live.loops[view.loop].target:g}" if view.loop else view.note
        rows.append(
            [name, formatting.output_state(view, fixed.unit), formatting.span(fixed.min, fixed.max, fixed.unit), note]
        )
    return formatting.table(("output", "set point", "limits", ""), rows)
