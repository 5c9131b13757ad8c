"""100 simulated days of 50 channels, with random faults and a recorder that is killed 100 times.

The recorder is a real process on a virtual clock, and this one watches it as a client would. All kills fall in the
first half, so that one process records the last 50 days and its memory means something.
Before that come long trials of the safety gate. It takes about 25 minutes;
`--days`, `--kills` and `--trials` shorten it.
"""

import argparse
import itertools
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from harness import megabytes, scratch_bench

from thermobench.core.bench.clock import VirtualClock
from thermobench.core.bench.hooks import ScanHooks
from thermobench.core.errors import BenchError
from thermobench.core.quality import FRESH
from thermobench.core.run.run import Run
from thermobench.core.service.apparatus import apparatus_of
from thermobench.core.service.configuration import load_config
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.service.run_lifecycle import begin_recording, prepare_gate_record, unfinished_run
from thermobench.core.service.templates import template
from thermobench.core.store.live import read_live
from thermobench.core.store.requests import AcknowledgeAlarms, Note, PushSwitch, ResetInterlock, SetOutput
from thermobench.core.store.run_file import RunFile
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import Rehearsal
from thermobench.drivers.sim.fault_kinds import KINDS

DAY, PERIOD, BEGAN = 86400.0, 60.0, 1.8e9
# Each of these inputs carries its own number and the time, so a value in the wrong channel or scan gives itself away.
MARKED = [("meter", n) for n in range(207, 221)] + [("second", n) for n in range(214, 221)]
VOLTS_A_SECOND = 1e-7
TRIAL_STEPS = 2000
LYING = ("detached", "reversed", "stuck")


def configuration() -> str:
    channels = "".join(f'{meter}_{n} = {{ source = "{meter}:{n}", function = "volts" }}\n' for meter, n in MARKED)
    second = '[instrument.second]\nmodel = "keithley-daq6510"\naddress = "sim"\ncards = ["none", "7700"]\n\n'
    text = template("guarded-hot-plate").replace('"10 s"', f'"{PERIOD:g} s"')
    text = text.replace("resume_heating = false", "resume_heating = true").replace(
        'lost_after = "60 s"', 'lost_after = "5 min"'
    )
    return text.replace("\n[channel]\n", f"\n[channel]\n{channels}").replace(
        "[instrument.supply]", second + "[instrument.supply]"
    )


def mark(terminal: int, utc: np.ndarray | float) -> np.ndarray | float:
    return terminal / 1000 + (utc - BEGAN) * VOLTS_A_SECOND


def record(bench: BenchFolder, days: float) -> None:
    """The recorder, with an operator who injects faults, resets what trips and sets the loops again."""
    loaded, resumed, start, draw = load_config(FACTORY, bench.config), unfinished_run(bench), BEGAN, random.Random()
    if resumed:
        with RunFile(resumed) as file:
            start = file.extent()[2] + 2 * PERIOD
            draw.seed(file.extent()[0])
    clock = VirtualClock(start)
    bench.private.mkdir(exist_ok=True)
    prepare_gate_record(bench, resumed)
    with apparatus_of(FACTORY, bench, loaded, clock, ScanHooks()) as apparatus:
        simulation, wired = apparatus.simulation, apparatus.simulation.rig.voltages
        simulation.rig.voltages = lambda: wired() | {n: (mark(n, clock.utc()), 3e-7) for _, n in MARKED}
        with begin_recording(bench, loaded, apparatus, RecorderOptions("soak"), resumed) as recorder:
            recorder.run.file.db.execute("PRAGMA synchronous = OFF")  # a killed process loses nothing by it
            rehearsal, noted = Rehearsal(recorder, simulation), False
            while rehearsal.seconds < days * DAY:
                for request in (PushSwitch("rear"), ResetInterlock(), AcknowledgeAlarms()):
                    with suppress(BenchError):
                        rehearsal.ask(request)
                for name, value in (("bath", "27"), ("hot", str(draw.uniform(30, 75))), ("balance", "0")):
                    with suppress(BenchError):
                        rehearsal.ask(SetOutput(name, value))
                simulation.save()
                rehearsal.run(draw.uniform(300, 3600))
                kind = draw.choice([kind for kind in KINDS if simulation.faults.targets(kind)])
                targets = simulation.faults.targets(kind)
                if kind in LYING:  # no program could tell that of a marked input, so it would count as misplaced
                    targets = [each for each in targets if each.startswith(("hot", "cold", "guard_ring"))]
                with suppress(BenchError):
                    simulation.fault(kind, draw.choice(targets))
                    recorder.editor.apply(recorder.hardware.writer.stamp("soak"), Note(f"injected {kind}"))
                rehearsal.run(draw.choice([120, 240, 1200]))
                simulation.fault("clear")
                rehearsal.run(3600)
                if rehearsal.seconds > DAY and not noted and not resumed:
                    noted = True
                    print(megabytes("self"), flush=True)
            recorder.publish()
            print(megabytes("self"), flush=True)


def shown(bench: BenchFolder) -> tuple[int, float]:
    """The scans that a screen would show now, and the run's time."""
    with suppress(BenchError), RunFile(bench.latest_run() or bench.runs) as file:
        if live := read_live(file):
            return live.scans, live.t
    return 0, 0.0


def audit(bench: BenchFolder) -> None:
    with RunFile(bench.latest_run()) as file:
        run, (count, last, _) = Run(file), file.extent()
        column = run.converter.column
        marked = [column[f"{meter}_{n}"] for meter, n in MARKED]
        rows = misplaced = stale = 0
        worst, highest = 0.0, dict.fromkeys(("heater_voltage", "guard_voltage", "hot", "bath_temperature"), 0.0)
        for scans in run.pieces():
            fresh = np.where(scans.quality == FRESH, scans.values, np.nan)
            errors = np.ma.masked_invalid(fresh[:, marked] - np.column_stack([mark(n, scans.utc) for _, n in MARKED]))
            rows, worst = rows + len(scans.t), max(worst, float(np.abs(errors.filled(0)).max()))
            misplaced += int((np.abs(errors.filled(0)) > 5e-4).sum())
            for part in (errors[:, :14], errors[:, 14:]):  # an old reply is old in every channel of its meter
                stale += int((np.ma.median(part, axis=1).filled(0) < -PERIOD / 2 * VOLTS_A_SECOND).sum())
            highest = {name: np.fmax.reduce(fresh[:, column[name]], initial=most) for name, most in highest.items()}
        diary = file.diary()
    faults, trips = sum(line.text.startswith("injected") for line in diary), sum(d.kind == "interlock" for d in diary)
    print(f"{last / DAY:.1f} days, {rows} of {count} scans of {len(run.config.stored)} channels")
    print(f"{faults} faults, {trips} trips; in the wrong channel: {misplaced}; wrongly fresh: {stale}")
    print(f"the largest error of a marked value: {worst:.1e} V")
    print("highest (limits 12 V, 24 V, 80 °C, 75 °C):", *(f"{name} {most:.2f}" for name, most in highest.items()))


def trials(seeds: int) -> None:
    """The tests' stateful trial of the safety gate, for much longer."""
    sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
    from safety_trial import RIGS, Trial

    seen = Counter[str]()
    for rig, seed in itertools.product(RIGS, range(100, 100 + seeds)):
        with tempfile.TemporaryDirectory() as scratch:
            seen += Trial(Path(scratch), rig, seed).run(TRIAL_STEPS)
    print(f"{len(RIGS) * seeds} trials of {TRIAL_STEPS} steps, and the instruments always agreed: {dict(seen)}")


def main(days: float = 100, kills: int = 100) -> None:
    with scratch_bench(configuration()) as bench:
        command = [sys.executable, __file__, "--record", str(bench.path), "--days", str(days)]
        lost, draw = 0, random.Random(1)
        for kill in range(1, kills + 1):
            child = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            if kill == 1:
                first_day = float(child.stdout.readline())
            before = shown(bench)[0]
            while (now := shown(bench))[0] == before or now[1] < kill / kills * days / 2 * DAY:
                assert child.poll() is None, "the recorder failed"
                time.sleep(0.05)
            time.sleep(draw.uniform(0, 0.05))
            seen = shown(bench)[0]
            child.kill()
            child.communicate()
            with RunFile(bench.latest_run()) as file:
                lost += max(seen - file.extent()[0], 0)
        at_end = float(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout)
        print(f"{kills} kills; scans that were shown and then lost: {lost}")
        audit(bench)
        print(f"memory: {at_end:.0f} MB at the end, {first_day:.0f} MB after the first day (within 10 %, under 150)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=100)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--trials", type=int, default=30, help="for each rig")
    parser.add_argument("--record", type=Path, help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.record:
        record(BenchFolder(given.record), given.days)
    else:
        trials(given.trials)
        main(given.days, given.kills)
