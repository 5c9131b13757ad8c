import random
from itertools import accumulate

import pytest
from small_bench import PLAUSIBILITY

from thermobench.core.bench.safety.liveliness import Liveliness


def after(*readings):
    watch = Liveliness()
    for reading in readings:
        watch.add(reading)
    return watch.is_stuck


def lively(changes, sizes, step=0.001):
    return list(accumulate((step * (1 + n % sizes) for n in range(changes)), initial=20.0))


@pytest.mark.parametrize(
    ("changes", "sizes", "repeats", "stuck"),
    [(20, 16, 10, True), (19, 16, 10, False), (20, 15, 10, False), (20, 16, 9, False), (90, 90, 500, True)],
)
def test_a_lively_reading_that_stands_still_is_stuck(changes, sizes, repeats, stuck):
    readings = lively(changes, sizes)
    assert after(*readings, *readings[-1:] * repeats) == stuck


def test_it_must_have_changed_every_time_and_is_free_as_soon_as_it_moves():
    readings = lively(30, 30)
    assert not after(*readings[:15], *readings[14:], *readings[-1:] * 10)
    assert not after(*readings, *readings[-1:] * 10, 0.0)
    assert after(5.0, 5.0, *readings[:20], *readings[19:20] * 10)
    assert not after(5.0, 5.0, *readings[:20], *readings[19:20] * 9)


@pytest.mark.parametrize(("step", "stuck"), [(1e-9, True), (1e-10, False)])
def test_the_rounding_of_floats_is_no_sign_of_life(step, stuck):
    readings = lively(20, 20, step)
    assert after(*readings, *readings[-1:] * 10) == stuck


@pytest.mark.parametrize("noise", [0.3, 1, 3, 10])
def test_noise_on_a_display_of_any_resolution_is_never_taken_for_that(noise):
    draw, watch = random.Random(noise), Liveliness()
    for _ in range(3000):
        watch.add(round(draw.gauss(0, noise)))
        assert not watch.is_stuck


@pytest.mark.parametrize("volts", [0, 1])
def test_it_trips_only_while_the_heater_heats_but_is_seen_before(make, volts):
    bench = make(PLAUSIBILITY)
    readings = lively(20, 20)
    for reading in [*readings, "missing", *readings[-1:] * 10]:
        bench.scan(plate=reading)
    bench.set("heater", 1)
    bench.gate.adjust("heater", volts, bench.gate.closings["heater"])
    bench.scan()
    stuck = "plate has stood still to its last digit for 10 scans; check whether it is stuck"
    assert bench.gate.trip == (stuck if volts else None)
