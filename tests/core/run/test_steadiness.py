import numpy as np
import pytest

from thermobench.core.errors import InputError
from thermobench.core.run.steadiness import SteadinessWatch
from thermobench.core.store.requests import CaptureState, SetOutput
from thermobench.core.store.scans import Scans

HOUR = 3600.0
DROP_ONLY = 'steady.tolerance={ drop = "6 mK" }'


def watch(run, t, drop):
    values = np.zeros((len(t), len(run.config.channel)))
    values[:, run.converter.column["drop"]] = drop
    made = SteadinessWatch(run)
    made.add(Scans(t, t, values, np.zeros(values.shape, np.uint8)))
    return made.verdict(t[-1])


def approach(hours, tau, seed=0):
    t = np.arange(0, hours * HOUR, 30.0)
    return t, 16 * (1 - np.exp(-t / (tau * HOUR))) + np.random.default_rng(seed).normal(0, 0.004, len(t))


@pytest.mark.parametrize("tau", [1.0, 3.6])
def test_the_forecast_says_where_it_is_heading_and_about_when_it_is_steady(rehearsal, tau):
    run = rehearsal(DROP_ONLY, "bench.scan_period=30 s").recorder.run
    early = watch(run, *approach(2.5 * tau, tau))
    assert not early.steady and early.heading_for == pytest.approx(16, abs=0.3)
    steady_at = next(h for h in np.arange(5 * tau, 15 * tau, tau / 3) if watch(run, *approach(h, tau)).steady)
    assert 2.5 * tau + early.time_left / HOUR == pytest.approx(steady_at, rel=0.2)
    assert 16 * np.exp(-(steady_at - 1) / tau) < 0.012


def test_nothing_is_predicted_from_what_is_still_a_straight_line(rehearsal):
    early = watch(rehearsal(DROP_ONLY, "bench.scan_period=30 s").recorder.run, *approach(1.0, 20.0))
    assert (early.steady, early.heading_for, early.time_left) == (False, None, None)


def test_the_standard_s_preset_refuses_a_monotonic_creep_that_the_tolerance_would_allow(rehearsal):
    t = np.arange(0, 6 * HOUR, 30.0)
    for preset, steady in (("default", True), ("iso-8302", False)):
        run = rehearsal(DROP_ONLY, "bench.scan_period=30 s", f"steady.preset={preset}").recorder.run
        verdict = watch(run, t, 16 + 0.001 * t / HOUR)
        assert verdict.steady is steady and ("monotonic" in verdict.detail) is not steady


def test_a_stretch_that_spans_a_gap_is_not_steady(rehearsal):
    run = rehearsal(DROP_ONLY, "bench.scan_period=30 s").recorder.run
    t = np.arange(0, 5 * HOUR, 30.0)
    assert watch(run, t, 16.0).steady
    verdict = watch(run, t[np.abs(t - 4 * HOUR) > 300], 16.0)
    assert not verdict.steady and "gap" in verdict.detail


def test_a_picked_stretch_is_judged_on_its_own_readings(rehearsal):
    bench = rehearsal("bench.scan_period=60 s", 'steady.tolerance.power="3 mW"')
    for name, value in (("bath", "22"), ("hot", "26"), ("balance", "0")):
        bench.ask(SetOutput(name, value))
    bench.run(6 * HOUR)
    assert bench.ask(CaptureState()).endswith("steady.")
    bench.ask(SetOutput("hot", "27"))
    bench.run(3 * HOUR)
    for start, stop, words in [
        (3, 5.9, ", steady."),
        (0.1, 2.5, "NOT STEADY"),
        (5, 5.5, "takes 2.0 h"),
        (5, 9, "hot was set"),
    ]:
        assert words in bench.ask(CaptureState(start=stop * HOUR, stop=start * HOUR))
    assert [state.name for state in bench.recorder.run.file.states()] == ["1", "2", "3", "4", "5"]
    with pytest.raises(InputError, match="a state '1' already"):
        bench.ask(CaptureState("1"))
