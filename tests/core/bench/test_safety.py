import sqlite3
import time

import numpy as np
import pytest

from thermobench.core.bench import recorder, run_writer
from thermobench.core.errors import BenchError, InputError
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import AllOff, PushSwitch, ResetInterlock, SetOutput


def heating(bench):
    return any(bench.simulation.rig.volts.values())


def tripped(bench):
    return bench.recorder.hardware.gate.trip


def ask(device, *commands):
    return device.receive("\n".join([*commands, ""]).encode()).decode().split()


@pytest.mark.parametrize(
    ("output", "value", "message"),
    [
        ("heater", "12.001", "outside its limits, 0 to 12 V"),
        ("heater", "-1", "outside its limits"),
        ("heater", "inf", "not a number"),
        ("heater", "5 A", "wrong kind of unit"),
        ("heater", "5;OUTP ON", "not a known unit"),
        ("bath", "373.15 K", "outside its limits, 0 to 75 °C"),
        ("hot", "76", "outside its limits"),
        ("heatr", "5", "did you mean 'heater'"),
    ],
)
def test_no_request_passes_a_limit(rehearsal, output, value, message):
    bench = rehearsal()
    with pytest.raises(InputError, match=message):
        bench.ask(SetOutput(output, value))
    assert not heating(bench) and bench.recorder.run.file.set_points() == []


def test_limits_are_written_into_the_supply_and_set_points_read_back(rehearsal):
    bench = rehearsal()
    assert bench.ask(SetOutput("heater", "12000 mV")) == "Set heater 12 V, read back."
    protection, current = map(float, ask(bench.simulation.devices["supply"], "INST:NSEL 1", "VOLT:PROT?", "CURR?"))
    assert 12 <= protection <= 12.1 and 12 / 14.6 < current < 1


def test_without_a_cut_out_a_heater_is_capped_at_its_safe_power(rehearsal):
    bench = rehearsal("safety.hardware_cutout=false")
    with pytest.raises(InputError, match="needs a hardware cut-out"):
        bench.ask(SetOutput("heater", "7.7"))
    bench.ask(SetOutput("hot", "60"))
    bench.run(300)
    assert bench.simulation.rig.volts[1] ** 2 / 14.6 == pytest.approx(4, abs=0.002)


def test_a_heater_can_be_set_in_watts(rehearsal):
    bench = rehearsal("output.heater.unit=W", "output.heater.max=9")
    bench.ask(SetOutput("heater", "2"))
    assert bench.simulation.rig.volts[1] == pytest.approx((2 * 14.6) ** 0.5, abs=1e-3)


def test_over_temperature_trips_latches_and_says_why(rehearsal, shell):
    bench = rehearsal(replace=[('above = "80 °C"', 'above = "26 °C"')])
    bench.ask(SetOutput("bath", "24"))
    bench.ask(SetOutput("heater", "12"))
    bench.run(until=lambda: tripped(bench))
    assert not heating(bench) and "above 26 °C" in tripped(bench)
    status = read_status(shell.folder).as_json()
    assert status["interlock"] == tripped(bench) and status["outputs"]["bath"]["set_point"] == 22
    bench.run(30)
    with pytest.raises(BenchError, match="stays tripped"):
        bench.ask(ResetInterlock())
    bench.run(3600)
    with pytest.raises(BenchError, match="has tripped"):
        bench.ask(SetOutput("heater", "1"))
    bench.ask(ResetInterlock())
    assert not heating(bench)
    bench.ask(SetOutput("heater", "1"))
    assert heating(bench)


def test_losing_every_sensor_of_an_interlock_trips_it_but_losing_one_does_not(rehearsal, monkeypatch):
    bench = rehearsal()
    bench.ask(SetOutput("heater", "5"))
    leads, dead = bench.simulation.leads["meter"], {101}
    measure = leads.measure
    monkeypatch.setattr(leads, "measure", lambda terminal, f: np.inf if terminal in dead else measure(terminal, f))
    bench.run(300)
    assert heating(bench)
    dead.add(206)
    bench.run(90)
    assert not heating(bench) and "guard_ring (overload)" in tripped(bench)


def test_a_bath_alarm_trips_the_heaters(rehearsal):
    bench = rehearsal()
    bench.ask(SetOutput("heater", "5"))
    bench.simulation.devices["bath"].alarm = -1
    bench.run(20)
    assert not heating(bench) and "low fluid level" in tripped(bench)


def test_a_heater_that_is_changed_on_the_panel_trips(rehearsal):
    bench = rehearsal()
    bench.ask(SetOutput("heater", "5"))
    ask(bench.simulation.devices["supply"], "INST:NSEL 1", "VOLT 9")
    bench.run(20)
    assert not heating(bench) and "changed on its panel" in tripped(bench)


def test_on_the_front_input_heaters_drop_to_safe_power_and_trip_after_the_grace(rehearsal, shell):
    bench = rehearsal()
    bench.ask(SetOutput("hot", "60"))
    bench.run(60)
    assert bench.simulation.rig.volts[1] == 12
    bench.ask(PushSwitch("front"))
    bench.run(300)
    bench.recorder.publish()
    assert bench.simulation.rig.volts[1] ** 2 / 14.6 == pytest.approx(4, abs=0.002)
    assert read_status(shell.folder).as_json()["grace_s"] == pytest.approx(300, abs=30)
    with pytest.raises(BenchError, match="at most"):
        bench.ask(SetOutput("guard", "20"))
    bench.run(330)
    assert not heating(bench) and "other input for 10 min" in tripped(bench)


def test_a_bath_alone_carries_on_while_the_meter_is_on_its_front_input(rehearsal):
    bench = rehearsal()
    bench.ask(SetOutput("bath", "40"))
    bench.ask(PushSwitch("front"))
    bench.run(1800)
    assert not tripped(bench) and bench.simulation.rig.bath == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize(("safe", "expected"), [("22", ["22.00", "1"]), ('"stop"', ["40.00", "0"])])
def test_all_off_puts_a_bath_in_its_safe_state(rehearsal, safe, expected):
    bench = rehearsal(f"output.bath.safe={safe}")
    for output, value in (("bath", "40"), ("hot", "45"), ("guard", "9")):
        bench.ask(SetOutput(output, value))
    bench.run(60)
    bench.ask(AllOff())
    bench.run(60)
    assert not heating(bench) and ask(bench.simulation.devices["bath"], "IN_SP_00", "IN_MODE_05") == expected


def test_a_set_point_asked_for_before_all_off_is_never_carried_out(rehearsal):
    bench, asked = rehearsal(), time.monotonic()
    bench.ask(AllOff())
    with pytest.raises(BenchError, match="switched off meanwhile"):
        bench.recorder.handle(SetOutput("heater", "5"), "late", asked)
    assert not heating(bench)


def test_all_off_that_cannot_reach_the_supply_says_so_and_is_made_good_later(rehearsal, monkeypatch):
    bench = rehearsal()
    bench.ask(SetOutput("heater", "5"))
    with monkeypatch.context() as patch:
        patch.setattr(bench.simulation.devices["supply"], "receive", lambda data: b"")
        with pytest.raises(BenchError, match="BY HAND"):
            bench.ask(AllOff())
        assert heating(bench)
    bench.run(120)
    assert not heating(bench)


def test_a_disk_that_fails_stops_no_interlock_and_loses_no_scan(rehearsal, monkeypatch):
    bench = rehearsal(replace=[('above = "80 °C"', 'above = "24 °C"')])
    bench.ask(SetOutput("heater", "12"))

    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(recorder, "append_scan", full)
        bench.run(900)
    assert tripped(bench) and not heating(bench)
    bench.run(20)
    assert np.diff(bench.recorder.run.raw().t).max() < 11


def test_scans_wait_in_memory_up_to_a_limit(rehearsal, monkeypatch):
    monkeypatch.setattr(run_writer, "_MOST_WAITING", 30)
    bench = rehearsal()
    with monkeypatch.context() as patch:
        patch.setattr(bench.recorder.hardware.writer, "flush", lambda file: False)
        bench.run(600)
    bench.run(20)
    times = bench.recorder.run.raw().t
    assert np.diff(times)[:28].max() < 11 and len(times) < 36 and times[-1] > 600
