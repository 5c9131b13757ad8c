"""Putting an imported run under a bench's configuration. The stored readings stay as they are."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, first_few
from thermobench.core.quality import FRESH
from thermobench.core.run import summaries
from thermobench.core.run.calibrations import configured_calibrations
from thermobench.core.run.importing.pairing import Pairing
from thermobench.core.run.live_view import RecentScans, bench_layout
from thermobench.core.run.run import Run
from thermobench.core.store.layout import LogOrigin
from thermobench.core.store.live import LiveView, SteadyVerdict, write_live
from thermobench.core.store.rows import AmendmentKind, Setup, Stamp
from thermobench.core.store.run_file import RunFile
from thermobench.core.version import VERSION


def origin_of(run: Run) -> LogOrigin:
    if run.log is None:
        raise InputError(f"{run.file.path}: this run was recorded, not imported, so it has its channels already")
    return run.log


def set_up(
    file: RunFile, stamp: Stamp, document: dict[str, Any], text: str, origin: LogOrigin, simulated: bool
) -> None:
    fixed = replace(bench_layout(BenchConfig.read(document), log=origin), simulated=simulated)
    file.add_setup(Setup(stamp, VERSION, 1.0, text, document, fixed, {}))


def publish(run: Run) -> None:
    """The view that a recorder would have left."""
    scans, t, utc = run.file.extent()
    write_live(run.file, None)  # its channels may be others
    verdict = SteadyVerdict(False, "this run was imported")
    write_live(run.file, LiveView(t, utc, time.time(), scans, t, RecentScans(run).readings(), verdict))


def lacking(pairing: Pairing, needed: Sequence[str]) -> list[str]:
    """The `needed` channels that have no column yet, and do not merely wait for another of them."""
    wanted = [name for name in needed if not pairing.has(name)]
    return [name for name in wanted if not set(pairing.config.behind(name)[1:]) & set(wanted)]


def map_log(
    run: Run,
    stamp: Stamp,
    bench: Path,
    text: str,
    document: Mapping[str, Any],
    chosen: Mapping[str, str],
    needed: Sequence[str],
) -> str:
    """`text` and `document` are those of the configuration at `bench`. Returns what to tell the operator."""
    file, before = run.file, origin_of(run)
    pairing = Pairing(before, document, chosen)
    if names := lacking(pairing, needed):
        raise InputError(
            f"nothing in the log gives {', '.join(names)}; pair each, or the channels that it is calculated from, "
            f"like {names[0]}=COLUMN. The columns are: {_listed(before)}"
        )
    rewritten, units = pairing.rewritten(_period(run, pairing))
    origin: LogOrigin = {**before, "units": units, "pairs": dict(chosen), "bench": str(bench.resolve())}
    config = BenchConfig.read(rewritten)
    calibrations = configured_calibrations(config, bench.parent)
    for table in calibrations.values():
        if table.get("simulated") and not run.simulated:
            raise InputError(f"'{table['name']}' was made on a simulated bench, and a log is real; take it out")
    meanings = [[(name, each.meaning) for name, each in c.channel.items()] for c in (run.config, config)]
    changed = meanings[0] != meanings[1] or units != before["units"] or run.config.steady != config.steady
    message = f"Mapped the log to {config.bench.name}: {len(pairing.pairs)} channels from its columns."
    with file.transaction():
        set_up(file, stamp, rewritten, text, origin, run.simulated)
        if changed:
            message += _withdraw(file, stamp)
        for name, table in calibrations.items():
            file.add_amendment(stamp, AmendmentKind.CALIBRATION, name, table, "")
        pairs = "; ".join(f"{name} from {pairing.source_of(name)}" for name in pairing.pairs)
        file.add_diary(stamp, "amendment", f"{message} {pairs}.")
        mapped = Run(file)
        file.db.execute("DELETE FROM summary")
        summaries.extend(mapped)
        publish(mapped)
    run.refresh()
    return message


def _listed(origin: LogOrigin) -> str:
    return first_few([name for name, _ in origin["columns"]], 40)


def _period(run: Run, pairing: Pairing) -> float:
    """Of the rows that hold all watched channels, which in a log of several rates are not all rows."""
    behind = {each for name in pairing.config.tolerances for each in pairing.config.behind(name)}
    columns = [pair.column for name, pair in pairing.pairs.items() if name in behind]
    scans = run.raw(most=5000)
    steps = np.diff(scans.t[(scans.quality[:, columns] == FRESH).all(axis=1)])
    steps = steps[steps > 1e-4]
    return float(np.clip(round(float(np.median(steps)), 6), 0.01, 86400.0)) if len(steps) else origin_of(run)["period"]


def _withdraw(file: RunFile, stamp: Stamp) -> str:
    """What was said of the old channels does not hold for the new."""
    reason = "the log was mapped anew"
    kinds = (AmendmentKind.CALIBRATION, AmendmentKind.EXCLUDE_CHANNEL)
    amended = [(kind, subject) for kind in kinds for subject in file.amendments(kind)]
    for kind, subject in amended:
        file.add_amendment(stamp, kind, subject, None, reason)
    stale = [state.name for state in file.states() if state.name not in file.amendments(AmendmentKind.EXCLUDE_STATE)]
    for name in stale:
        file.add_amendment(stamp, AmendmentKind.EXCLUDE_STATE, name, True, reason)
    message = " The states that were captured before are excluded." if stale else ""
    if amended:
        message += " Earlier calibrations and exclusions of channels are withdrawn."
    return message
