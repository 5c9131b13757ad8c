"""The error of a card's own junction, in the budgets of the couples on it."""

import math

import pytest
from pytest import approx

from thermobench.core.errors import InputError
from thermobench.core.methods.run_reduction import reduce_run
from thermobench.core.run.stretch import Stretch
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.store.rows import Stamp, State
from thermobench.core.uncertainty.budget import Budget
from thermobench.core.uncertainty.first_order import Propagation

INTERNAL = 'convert = "meter", junction = "internal"'
CHANNELS = f"""
[channel]
a = {{ source = "meter:211", function = "thermocouple", sensor = "K", {INTERNAL} }}
b = {{ source = "meter:212", function = "thermocouple", sensor = "K", {INTERNAL} }}
noble = {{ source = "meter:213", function = "thermocouple", sensor = "S", {INTERNAL} }}
iced = {{ source = "meter:214", function = "thermocouple", sensor = "K", convert = "meter" }}
on_one_card = {{ formula = "a - b", unit = "K" }}
between_cards = {{ formula = "a - hot_a1", unit = "K" }}
"""
RECTANGLE = 1 / math.sqrt(3)


def with_rule(keys):
    return "accuracy = [", f'accuracy = [{{ function = "junction", {keys} }},'


def stretch_of(rehearsal, *replace):
    moved = '"meter:101", function = "thermocouple", sensor = "K", '
    bench = rehearsal(replace=[("\n[channel]\n", CHANNELS), (f'{moved}junction = "ice"', moved + INTERNAL), *replace])
    bench.run(200)
    run = bench.recorder.run
    return Stretch(run, State(0, Stamp(200, 0.0, ""), "s", 0, 200, True, ""), SystematicErrors(run.converter))


def rows(step):
    return {row.name: row for row in Budget(step, Propagation()).rows}


def from_junctions(node):
    propagation = Propagation()
    inputs = [each for each in propagation.sources(node) if each.name.endswith("junction")]
    return math.hypot(*(propagation.component(node, each) for each in inputs))


def test_it_cancels_on_one_card_and_not_between_cards(rehearsal):
    stretch = stretch_of(rehearsal)
    found = {name: from_junctions(stretch.quantity(name)) for name in ("a", "iced", "on_one_card", "between_cards")}
    expected = {"a": RECTANGLE, "iced": 0, "on_one_card": 0, "between_cards": math.sqrt(2) * RECTANGLE}
    assert found == approx(expected, abs=0.002)
    assert rows(stretch.quantity("a"))["junction"].description == "limits of meter card 2 junction (unconfirmed)"
    assert "junction" in rows(stretch.face("hot_a")) and "junction" not in rows(stretch.face("hot_b"))
    assert from_junctions(stretch.face("hot_a")) == approx(RECTANGLE / 5, abs=0.001)


def test_a_laboratory_states_its_own_figure(rehearsal):
    step = stretch_of(rehearsal, with_rule('limit = "300 mK"')).quantity("a")
    assert from_junctions(step) == approx(0.3 * RECTANGLE, rel=0.002)
    assert "unconfirmed" not in rows(step)["junction"].description


def test_it_acts_through_the_emf(rehearsal):
    run = stretch_of(rehearsal)._run
    (row,) = [row for row in SystematicErrors(run.converter).rows("noble", 1273.15, 1000) if row.name == "junction"]
    # Type S gives 5.95 µV/K at 23 °C and 11.54 µV/K at 1000 °C.
    assert from_junctions(row) == approx(RECTANGLE * 5.95 / 11.54, rel=0.005)


def test_it_reaches_the_result_of_a_calibration(rehearsal):
    bench = rehearsal('bench.scan_period="30 s"', rig="calibration", replace=[('junction = "ice"', INTERNAL)])
    bench.run_plan()
    results = [each for each in reduce_run(bench.recorder.run).results if each.name == "correction"]
    on_card = [each.u for each in results if each.point.startswith("tc1 ")]
    assert min(on_card) > 0.95 * RECTANGLE > 2 * max(each.u for each in results if each.point.startswith("tc2 "))


@pytest.mark.parametrize("keys", ['limit = "1 mV"', 'of_reading = "1 %"', 'limit = "1 K", range = "1 K"'])
def test_a_rule_that_is_no_limit_in_kelvin_is_refused(rehearsal, keys):
    with pytest.raises(InputError, match=r"instrument\.meter\.accuracy\[1\]"):
        rehearsal(replace=[with_rule(keys)])
