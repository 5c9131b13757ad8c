"""What a recorder writes first: the configuration in force, its instruments, and how long the run was without it."""

import time
from dataclasses import replace

from thermobench.core.bench.clock import shown_speed
from thermobench.core.bench.hardware import Hardware
from thermobench.core.numbers import duration
from thermobench.core.run.live_view import bench_layout
from thermobench.core.run.run import longest_pause
from thermobench.core.service.configuration import LoadedConfig
from thermobench.core.store import request_queue
from thermobench.core.store.live import read_live
from thermobench.core.store.rows import Setup, is_simulator
from thermobench.core.store.run_file import RunFile
from thermobench.core.version import VERSION


def write_setup(file: RunFile, loaded: LoadedConfig, hardware: Hardware, operator: str, before: Setup | None) -> None:
    writer, config, identities = hardware.writer, loaded.config, hardware.identities
    text = _take_up_time(file, hardware, config.bench.scan_period) if before else "Run started."
    if not before:
        writer.resume_at(0.0)
    simulated = config.simulated or any(map(is_simulator, identities.values()))
    simulated = simulated or bool(before and before.layout.simulated)
    layout = replace(bench_layout(config, hardware.acquisition.fast), simulated=simulated)
    stamp, speed = writer.stamp(operator), shown_speed(writer.clock)
    with file.transaction():
        file.add_setup(Setup(stamp, VERSION, speed, loaded.text, loaded.document, layout, identities))
        request_queue.expire_all(file)
        if not before:
            file.put("started", stamp.utc)
    if before and before.text != loaded.text:
        text += " The configuration has changed."
    if simulated:
        text += " This bench is simulated."
    writer.add_diary("run", text, operator)
    for name, identity in identities.items():
        if identity and (was := before.identities.get(name) if before else None) != identity:
            writer.add_diary(
                "instrument", f"{name}: {identity}" + (f"; BEFORE THE RESTART IT WAS {was}" if was else "")
            )


def _take_up_time(file: RunFile, hardware: Hardware, period: float) -> str:
    """Run time goes on by what the calendar says has passed. Returns what to tell the diary."""
    writer, live = hardware.writer, read_live(file)
    _, last_t, last_utc = file.extent()
    away = writer.clock.utc() - last_utc if last_utc else 0.0
    behind = max(-away, live.host - time.time() if live else 0.0)
    text = f"Run resumed after {duration(max(away, 0.0))} without a recorder."
    if behind > 1.0:
        away = max(away, 2 * longest_pause(period, shown_speed(writer.clock)))  # so that it shows as a gap
        text = (
            f"Run resumed after a gap of unknown length: the computer's clock is at least {duration(behind)} behind. "
            "Set it right."
        )
    writer.resume_at(max(last_t + max(away, 1e-3), live.t if live else 0.0))
    return text
