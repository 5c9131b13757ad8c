"""How a bench stands now, from its lock and its run's live view. Light, so that `status` is quick."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from thermobench.core.quality import Quality
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.gate_record import GateRecord, read_gate_record
from thermobench.core.store.layout import BenchLayout
from thermobench.core.store.live import UNCONFIRMED_OUTPUT, LiveView, OutputView, read_live
from thermobench.core.store.run_file import RunFile

_UNKNOWN_OUTPUT = OutputView(None, None, None, "not known while the run cannot be written")


@dataclass(frozen=True)
class Status:
    pid: int | None  # of the recorder, while it records
    run: str | None = None
    ended: bool = False
    scans: int = 0
    live: LiveView | None = None  # None, like the layout, until a run has its first scan
    layout: BenchLayout | None = None
    now: float = 0.0  # run time
    trouble: str = ""  # why the run file cannot be written
    lost: bool = False  # the run has not ended, and its file was moved or deleted
    record: GateRecord = field(default_factory=GateRecord)

    @property
    def running(self) -> bool:
        return self.pid is not None

    @property
    def faults(self) -> dict[str, str]:
        faults = dict(self.live.faults) if self.live else {}
        if self.trouble:
            faults["run file"] = f"the run cannot be written: {self.trouble}"
        if self.lost:
            faults["run file"] = f"{self.run} was moved or deleted, and the heaters may be on; `off` and `stop` work"
        return faults

    @property
    def grace(self) -> float | None:
        """Seconds until the heaters trip because the meter is on its other input."""
        ends = self.live.grace_ends if self.live else None
        return None if ends is None else max(ends - self.now, 0.0)

    def age(self, at: float | None) -> float | None:
        return None if at is None else max(self.now - at, 0.0)

    def quality(self, stored: Quality) -> Quality:
        """Nothing is fresh without a recorder that can write."""
        return Quality.HELD if stored == Quality.FRESH and (self.trouble or not self.running) else stored

    def as_json(self) -> dict[str, Any]:
        """What `status --json` prints, in plain types."""
        report: dict[str, Any] = {"running": self.running, "pid": self.pid, "run": self.run, "scans": self.scans}
        report |= {"input": None, "channels": {}, "outputs": {}}
        if self.run:
            report["ended"] = self.ended
        if self.lost:
            report |= {"faults": self.faults, "interlock": self.record.trip, "unconfirmed": self.record.not_off}
        live, layout = self.live, self.layout
        if live is None or layout is None:
            return report
        return report | {
            "name": layout.name,
            "item": layout.item,
            "customer": layout.customer,
            "simulated": layout.simulated,
            "bench_hours": live.t / 3600,
            "scan_age_s": self.now - live.scan_t,
            "speed": live.speed,
            "input": live.input,
            "overruns": live.overruns,
            "faults": self.faults,
            "gate": live.gate.value,
            "interlock": live.interlock,
            "unconfirmed": live.unconfirmed,
            "alarms": [asdict(alarm) | {"kind": alarm.kind.value} for alarm in live.alarms],
            "steady": asdict(live.steady),
            "plan": asdict(live.plan) | {"status": live.plan.status.value} if live.plan else None,
            "grace_s": self.grace,
            "channels": {name: self._channel_json(live, layout, name) for name in layout.channels},
            "outputs": {name: asdict(live.outputs[name]) | asdict(fixed) for name, fixed in layout.outputs.items()},
            "loops": {
                name: {"target": live.loops[name].target if name in live.loops else None} | asdict(fixed)
                for name, fixed in layout.loops.items()
            },
        }

    def _channel_json(self, live: LiveView, layout: BenchLayout, name: str) -> dict[str, Any]:
        reading, channel = live.channels[name], layout.channels[name]
        return {
            "source": channel.source,
            "value": reading.value,
            "unit": channel.unit,
            "quality": self.quality(reading.quality).value,
            "age_s": self.age(reading.at),
            "scatter": reading.scatter,
            "drift_per_hour": reading.drift,
            "min": channel.min,
            "max": channel.max,
        }


def with_gate_record(live: LiveView, bench: BenchFolder, run: Path) -> LiveView:
    """For a view that nobody can bring up to date. The gate's record is written on a full disk too."""
    record = read_gate_record(bench.gate)
    if Path(record.run).name != run.name:
        return live
    unknown = dict.fromkeys(live.outputs, _UNKNOWN_OUTPUT) if bench.recorded_run() else {}
    unknown |= dict.fromkeys(record.unconfirmed, UNCONFIRMED_OUTPUT)
    return replace(
        live, gate=record.state, interlock=record.trip, unconfirmed=record.not_off, outputs=live.outputs | unknown
    )


def read_status(bench: BenchFolder) -> Status:
    bench.require()
    info, path = bench.recorder(), bench.latest_run()
    pid = info.pid if info and info.recording else None
    if lost := bench.lost_run():
        return Status(pid, lost, lost=True, record=read_gate_record(bench.gate))
    if path is None:
        return Status(pid)
    with RunFile(path) as file:
        live, ended = read_live(file), file.ended
        if live is None:
            return Status(pid, bench.name_of(path), ended)
        layout = file.setup().layout
        scans = file.extent()[0] if pid is None else live.scans
    if not ended and (pid is None or (info and info.trouble)):
        live = with_gate_record(live, bench, path)
    now = live.run_time(recording=not ended)
    return Status(pid, bench.name_of(path), ended, scans, live, layout, now, info.trouble if info else "")
