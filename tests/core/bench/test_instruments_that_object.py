"""What a driver makes of an objection or a warning, as the gate and the operator meet it."""

import pytest

from thermobench.core.errors import BenchError
from thermobench.core.store.requests import AllOff, SetOutput


def diary(bench):
    bench.recorder.publish()
    return "\n".join(line.text for line in bench.recorder.run.file.diary())


@pytest.fixture
def bench(rehearsal):
    bench = rehearsal(rig="calibration")
    bench.bath, bench.gate = bench.simulation.devices["bath"], bench.recorder.hardware.gate
    bench.ask(SetOutput("bath", "40"))
    return bench


def test_a_set_point_past_the_baths_own_limit_changes_nothing(bench):
    bench.bath.limits = (0, 50)
    with pytest.raises(BenchError, match="refused the set point 80"):
        bench.ask(SetOutput("bath", "80"))
    bench.run(60)
    assert (bench.bath.save(), bench.gate.trip) == ({"set_point": 40, "running": True}, None)


@pytest.mark.parametrize("by_a_loop", [False, True])
def test_one_that_cannot_be_taken_back_trips(bench, by_a_loop):
    bench.bath.limits, receive = (0, 50), bench.bath.receive
    bench.bath.receive = lambda data: b"" if b"OUT_SP_00 40" in data else receive(data)
    if by_a_loop:
        assert bench.gate.adjust("bath", 80, bench.gate.closings["bath"]).exception()
    else:
        with pytest.raises(BenchError):
            bench.ask(SetOutput("bath", "80"))
    bench.run(60)
    assert "a set point that it objected to" in bench.gate.trip
    assert not bench.gate.outputs["bath"].is_live and bench.bath.save() != {"set_point": 80, "running": True}


def test_a_safe_set_point_outside_the_baths_limits_does_not_leave_it_hot(rehearsal):
    bench = rehearsal()
    bath = bench.simulation.devices["bath"]
    bench.ask(SetOutput("bath", "35"))
    bath.limits = (30, 50)
    assert "bath stopped" in bench.ask(AllOff()) and not bath.save()["running"]
    assert "stopped in place of its safe set point" in diary(bench)


@pytest.mark.parametrize(("code", "words", "trips"), [(-20, "condenser", False), (-3, "high temperature", True)])
def test_a_warning_is_told_and_only_too_much_heat_trips(bench, code, words, trips):
    bench.bath.warning = code
    bench.run(120)
    assert bool(bench.gate.trip) == trips and diary(bench).count(words) == 1


def test_a_caution_is_in_the_diary_once(bench):
    meter = bench.simulation.devices["meter"]
    receive = meter.receive
    meter.receive = lambda data: receive(data.replace(b"OCOM", b"WHAT"))
    for side in ("front", "rear", "front"):
        bench.simulation.switch(side)
        bench.run(60)
    assert diary(bench).count("refused FRES:OCOM ON, so its 4-wire readings") == 1
