import pytest
from small_bench import answer, refusal

from thermobench.core.bench.control.watchdogs import Watchdogs
from thermobench.core.errors import InstrumentError, RefusalError


@pytest.fixture
def bench(make):
    return make(watchdog=60.0)


def commands(bench):
    """Those to the bath since the last call."""
    found = [command for identity, command, _ in bench.sent if identity == "bath 1"]
    bench.sent.clear()
    return found


def feed(bench):
    bench.outputs["bath"].feed_watchdog()
    return commands(bench)


def test_it_is_armed_before_the_first_set_point_and_disarmed_after_the_safe_one(bench):
    assert (bench.outputs["bath"].is_watched, feed(bench)) == (False, [])
    bench.set("bath", 50)
    bench.set("bath", 60)
    assert commands(bench) == ["arm", "drive", "adjust"]
    assert feed(bench) == ["arm"]
    answer(bench.gate.close("All off"))
    assert commands(bench) == ["adjust", "disarm"]
    assert (bench.outputs["bath"].is_watched, feed(bench)) == (False, [])


def test_a_bath_that_has_none_is_left_alone(make):
    bench = make(watchdog=None)
    bench.set("bath", 50)
    assert commands(bench) + feed(bench) == ["drive"]
    bench.set("bath", "off")
    assert commands(bench) == ["switch_off"]


def test_it_stays_armed_on_a_bath_that_is_not_confirmed_safe(bench):
    bench.set("bath", 50)
    bench.bath.refuse("adjust", "switch_off")
    assert "NOT CONFIRMED" in refusal(bench.gate.close, "All off")
    assert commands(bench) == ["arm", "drive"]


def test_a_bath_that_refuses_it_is_not_set(bench):
    bench.bath.refuse("arm")
    assert refusal(bench.ask, "bath", 50) == "bath: refused"
    assert (bench.on, bench.outputs["bath"].is_watched) == ({}, False)


def test_one_that_may_have_been_armed_is_fed(bench):
    bench.bath.fails_after = {"arm": InstrumentError("no answer")}
    with pytest.raises(InstrumentError):
        bench.outputs["bath"].write(50, may_switch_on=True)
    assert bench.outputs["bath"].is_watched


def test_losing_it_is_told_once_and_the_next_write_arms_it_again(bench):
    bench.set("bath", 50)
    bench.forget()
    bench.bath.refuse("arm")
    assert feed(bench) + feed(bench) == []
    assert bench.diary == [("fault", "bath has no watchdog now: refused", "recorder")]
    assert bench.outputs["bath"].is_watched is False
    bench.bath.refuse()
    bench.set("bath", 60)
    assert commands(bench) == ["arm", "adjust"]


def test_a_bath_that_will_not_disarm_is_safe_all_the_same(bench):
    bench.set("bath", 50)
    bench.bath.refuse("disarm")
    assert "bath 20 °C" in answer(bench.gate.close("All off"))
    assert ("fault", "bath is safe, but its watchdog may run out: refused", "recorder") in bench.diary


def test_a_bath_whose_state_is_refused_is_stopped(bench):
    bench.set("bath", 50)
    bench.bath.fails = {"state": RefusalError("it is in °F")}
    assert "bath stopped" in answer(bench.gate.close("All off"))
    assert bench.on == {}


def test_one_that_cannot_stop_is_not_said_to_have(bench):
    bench.set("bath", 50)
    bench.bath.refuse("adjust")
    bench.bath.switch_off = lambda terminal: bench.bath.drive(terminal, 20)
    assert "bath 20 °C" in answer(bench.gate.close("All off"))
    assert not any("stopped" in text for _, text, _ in bench.diary)


def test_it_is_fed_four_times_in_its_time_and_feeds_do_not_pile_up(bench):
    watchdogs = Watchdogs(bench.outputs.values())
    bench.set("bath", 50)
    commands(bench)
    for second in range(60):
        watchdogs.feed(second)
    assert (commands(bench), watchdogs.next_due) == (["arm"] * 4, 60)
    with bench.held("bath"):
        for second in range(60, 120):
            watchdogs.feed(second)
    assert commands(bench) == ["arm"]
