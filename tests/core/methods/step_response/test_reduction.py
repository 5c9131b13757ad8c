"""Steps whose true times are known."""

import datetime
import math

import numpy as np
import pytest
from paths import EXAMPLES

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study

EXAMPLE = EXAMPLES / "step-response/study.toml"
TIMES = np.arange(0, 3000, 5.0)


def lag(t):
    return 1 - np.exp(-np.maximum(t - 90, 0) / 210)


def ringing(t):
    x = np.maximum(t - 90, 0) / 80
    return 1 - np.exp(-0.35 * x) * (np.cos(x) + 0.35 * np.sin(x))


def truth(shape, size, band):
    t = np.arange(0, 3000, 0.01)
    y = shape(t)
    early, late = t[np.argmax(y >= 0.1)], t[np.argmax(y >= 0.9)]
    inside = t[np.flatnonzero(np.abs(size * (y - 1)) > band)[-1]]
    times = {"start_up_time": early, "rise_time": late - early, "stabilisation_time": inside - late}
    return times | {"initial_temperature": 50, "final_temperature": 50 + size, "rate": 0.8 * size / (late - early)}


@pytest.fixture
def reduced(tmp_path):
    def make(t, celsius, keys='band = "0.2 K"'):
        rows = "".join(f"{a},{b:.6f}\n" for a, b in zip(t, celsius, strict=True))
        (tmp_path / "trace.csv").write_text("time (s),plate (°C)\n" + rows, encoding="utf-8")
        (tmp_path / "study.toml").write_text(f'method = "step-response"\ntrace = "trace.csv"\n{keys}')
        reduction = reduce_study(tmp_path / "study.toml")
        return {each.name: each for each in reduction.results}, {each.name: each.passed for each in reduction.checks}

    return make


def test_the_example():
    found = {each.name: each for each in reduce_study(EXAMPLE).results}
    true = {"start_up_time": 112.126, "rise_time": 461.417, "stabilisation_time": 486.876, "time_constant": 210}
    for name, value in (true | {"final_temperature": 29.79}).items():
        assert abs(found[name].value - value) < found[name].expanded < 0.01 * value


@pytest.mark.parametrize("noise", [0.003, 0.1])
@pytest.mark.parametrize(("shape", "size"), [(lag, 10), (lag, -10), (ringing, 10), (ringing, -10)])
def test_the_uncertainties_match_the_errors(reduced, shape, size, noise):
    true, random = truth(shape, size, 0.2), np.random.default_rng(1)
    runs = [reduced(TIMES, 50 + size * shape(TIMES) + random.normal(0, noise, len(TIMES)))[0] for _ in range(15)]
    for name, value in true.items():
        errors = [(found[name].value - value) / found[name].u for found in runs]
        assert 0.1 < math.sqrt(np.mean(np.square(errors))) < 1.7, name
    assert all(("overshoot" in found) == (shape is ringing) for found in runs)


def test_overshoot(reduced):
    found, _ = reduced(TIMES, 50 - 10 * ringing(TIMES))
    assert found["overshoot"].value == pytest.approx(10 * math.exp(-0.35 * math.pi), abs=0.01)


@pytest.mark.parametrize(("every", "digits"), [(12, 6), (1, 1)])
def test_sparse_or_coarse_readings(reduced, every, digits):
    t = TIMES[::every]
    found, _ = reduced(t, np.round(50 + 10 * lag(t), digits))
    for name, value in truth(lag, 10, 0.2).items():
        assert abs(found[name].value - value) <= found[name].expanded + 1e-6, name


def test_a_record_that_ends_too_soon(reduced):
    t = TIMES[TIMES < 900]
    found, passed = reduced(t, 50 + 10 * lag(t), 'band = "50 mK"')
    assert abs(found["final_temperature"].value - 60) < found["final_temperature"].expanded
    assert not passed["settled"]
    assert "stabilisation_time" not in found


def test_a_later_step_and_a_wide_band(reduced):
    found, _ = reduced(TIMES, 50 + 10 * lag(TIMES - 300), 'step_at = "5 min"\nband = "3 K"')
    assert found["start_up_time"].value == pytest.approx(112.13, abs=0.1)
    assert found["stabilisation_time"].value == 0


def test_a_band_within_the_noise(reduced):
    noisy = 50 + 10 * lag(TIMES) + np.random.default_rng(1).normal(0, 0.1, len(TIMES))
    assert not reduced(TIMES, noisy, 'band = "10 mK"')[1]["band_resolved"]


@pytest.mark.parametrize(
    ("t", "celsius", "keys", "message"),
    [
        (TIMES, np.random.default_rng(1).normal(20, 0.01, len(TIMES)), "", "shows no step"),
        (TIMES, 0 * TIMES, "", "shows no step"),
        (TIMES[:5], TIMES[:5], "", "4 readings after the step"),
        (TIMES[::-1], lag(TIMES), "", "line 3, column 'time': the time does not rise"),
        (TIMES, lag(TIMES), 'step_at = "20 min"', "had begun before the step"),
        (TIMES, lag(TIMES), 'channel = "plat"', "did you mean 'plate'"),
        (TIMES, lag(TIMES), 'run = "a.bench"', "either a table"),
    ],
)
def test_bad_input(reduced, t, celsius, keys, message):
    with pytest.raises(InputError, match=message):
        reduced(t, celsius, keys)


def test_a_stretch_of_a_run(rehearsal, tmp_path):
    bench = rehearsal('bench.scan_period="30 s"', 'plan.set_points=["40 °C", "30 °C"]', rig="calibration")
    bench.run_plan()
    run = bench.recorder.run
    first, second = run.file.states()

    def reduce(keys):
        (tmp_path / "step.toml").write_text(f"method = \"step-response\"\nrun = '{run.file.path}'\n{keys}")
        return reduce_study(tmp_path / "step.toml")

    keys = f'channel = "tc1"\nstop = "{second.stop} s"\nstep_at = "{first.stop} s"\n'
    reduction = reduce(f'{keys}start = "{first.start} s"')
    found = {each.name: each for each in reduction.results}
    assert reduction.simulated
    assert found["final_temperature"].value - found["initial_temperature"].value == pytest.approx(-10, abs=0.1)
    assert found["final_temperature"].u > 0.03  # the meter's limits
    dated = reduce(f"{keys}start = {datetime.datetime.fromtimestamp(run.file.utc_at(first.start) - 1).isoformat()}")
    assert dated.results[3].value == pytest.approx(found["rise_time"].value)
    with pytest.raises(InputError, match=r"no step|readings after the step"):
        reduce(f'channel = "tc1"\nstate = "{first.name}"')
    with pytest.raises(InputError, match="no channel 'tc0'"):
        reduce('channel = "tc0"')
