import json
import sys

import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.store import mounts
from thermobench.core.store.requests import AcknowledgeAlarms, PlanCommand, PushSwitch, SetOutput, WorkPlan

ROOM_OF_A_PLAN = 'plan={ steps = [{ ask = "Close the door." }, { wait = "1 min" }] }'


def waiting(bench):
    return [(alarm.kind, alarm.text) for alarm in bench.recorder.alarms.waiting]


def test_a_limit_sounds_once_and_stays_until_it_is_acknowledged(rehearsal):
    bench = rehearsal("channel.bath_temperature.max=25")
    for celsius in ("30", "22", "30", "22"):
        bench.ask(SetOutput("bath", celsius))
        bench.run(600)
    ((kind, text),) = waiting(bench)
    assert kind == "limit" and text.endswith("above 25 °C.")
    assert bench.ask(AcknowledgeAlarms()) == "Acknowledged 1 alarm."
    bench.run(600)
    assert waiting(bench) == []


def test_stale_data_and_an_interlock_sound_but_the_front_input_does_not(rehearsal, monkeypatch):
    bench = rehearsal()
    for side in ("front", "rear"):
        bench.ask(PushSwitch(side))
        bench.run(300)
    assert waiting(bench) == []
    bench.ask(SetOutput("heater", "3"))
    leads = bench.simulation.leads["meter"]
    measure = leads.measure
    monkeypatch.setattr(leads, "measure", lambda terminal, f: np.inf if terminal == 206 else measure(terminal, f))
    bench.run(120)
    assert dict(waiting(bench)).keys() == {"stale", "interlock"} and "guard_ring" in dict(waiting(bench))["stale"]


def test_a_plan_s_question_is_acknowledged_by_its_answer_and_its_end_is_not(rehearsal):
    bench = rehearsal(ROOM_OF_A_PLAN)
    bench.ask(WorkPlan(PlanCommand.START))
    bench.recorder.work(lambda: True)
    assert waiting(bench) == [("question", "The plan asks: Close the door.")]
    bench.run(300)
    assert waiting(bench) == [("plan", "The plan has finished.")]


def test_the_command_gets_the_text_as_data_and_its_failure_is_in_the_diary(rehearsal, shell):
    script = (
        "import os, sys; print(sys.stdin.read(), os.environ['THERMOBENCH_ALARM'], file=open(sys.argv[1], 'w')); 1/0"
    )
    called, text = shell.path / "called.txt", '$(touch pwned); `x` "quoted" -rf'
    bench = rehearsal(f"alarms.command={json.dumps([sys.executable, '-c', script, str(called)])}")
    bench.recorder.alarms.raise_alarm("limit", "A rehearsal calls nobody.")
    bench.recorder.alarms.arm(shell.path)
    bench.recorder.alarms.raise_alarm("limit", text)
    file = bench.recorder.run.file
    shell.wait_until(lambda: bench.recorder.publish() or "failed with status 1" in file.diary(1)[0].text)
    assert called.read_text() == f"Guarded hot plate: {text}\n {text}\n"


def test_a_command_that_hangs_is_ended(rehearsal, shell):
    bench = rehearsal('alarms={ command = ["sleep", "600"], timeout = "0.1 s" }')
    bench.recorder.alarms.arm(shell.path)
    bench.recorder.alarms.raise_alarm("limit", "text")
    assert shell.wait_until(lambda: bench.recorder.publish() or "was ended" in bench.recorder.run.file.diary(1)[0].text)


@pytest.mark.parametrize("step", [-7200, 86400])
def test_a_step_of_the_clock_harms_neither_the_scans_nor_the_interlocks(rehearsal, monkeypatch, step):
    bench = rehearsal(replace=[('above = "80 °C"', 'above = "24 °C"')])
    bench.ask(SetOutput("heater", "12"))
    bench.run(60)
    clock = bench.recorder.hardware.writer.clock
    utc = clock.utc
    monkeypatch.setattr(clock, "utc", lambda: utc() + step)
    bench.run(600)
    run = bench.recorder.run
    assert np.diff(run.raw().t[2:]) == pytest.approx(10, abs=1) and bench.recorder.hardware.gate.trip
    assert sum(f"stepped by {step:+} s" in line.text for line in run.file.diary()) == 1


def test_a_bench_on_a_network_share_does_not_record(rehearsal, shell, monkeypatch):
    table = shell.path / "mounts"
    table.write_text(f"/dev/sda1 / ext4 rw 0 0\nserver:/lab {shell.path} nfs4 rw 0 0\n")
    monkeypatch.setattr(mounts, "MOUNTS", table)
    assert mounts.network_kind(shell.path.parent) is None
    with pytest.raises(InputError, match=r"network share \(nfs4\)"):
        rehearsal()
