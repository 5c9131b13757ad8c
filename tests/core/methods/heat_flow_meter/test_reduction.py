"""The heat flow meter: from a table against hand calculations, and live against the rig's hidden truth."""

import math
import shutil
import tomllib

import pytest
from paths import EXAMPLES, FORMATS

from thermobench.core.errors import InputError
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.methods.run_reduction import reduce_run

EXAMPLE = EXAMPLES / "heat-flow-meter"
STATES = "state,signal (µV),cold (°C),hot (°C)\n25,1500,15,35\n"
SPECIMEN = '[specimen]\nthickness = "50 mm"\n'
FACTOR = '[calibration]\nfactor = "10 W/(m^2 mV)"\n'
RIG = {"rig": "heat-flow-meter"}


@pytest.fixture
def reduce(tmp_path):
    def run(text, states=STATES):
        (tmp_path / "states.csv").write_text(states, encoding="utf-8")
        (tmp_path / "study.toml").write_text(f'method = "heat-flow-meter"\nstates = "states.csv"\n{text}', "utf-8")
        return reduce_study(tmp_path / "study.toml")

    return run


def one(items, name, point="25"):
    (found,) = [item for item in items if (item.name, item.point) == (name, point)]
    return found


def board(celsius, signal, conductivity='"IRMM-440"'):
    return (
        f'[[calibration]]\nmean_temperature = "{celsius} °C"\nconductivity = {conductivity}\ndrop = "20 K"\n'
        f'thickness = {{ value = 34, u = 0.05, unit = "mm" }}\nsignal = "{signal} µV"\n'
    )


def copied(reduction):
    return "\n".join(row[0] for row in reduction.listings[-1].rows)


def test_the_example_agrees_with_a_hand_calculation():
    result = one(reduce_study(EXAMPLE / "study.toml").results, "conductivity")
    assert result.value == pytest.approx(0.03194 * 20.01 / (34 * 1893) * 1502.4 * 50 / 19.98)
    parts = [
        0.00014 / 0.03194,
        0.05 / 34,
        1.5 / 1893,
        0.02 / 20.01,
        1.5 / 1502.4,
        0.02 / 19.98,
        0.1 / 50,
        0.001 / 3**0.5,
    ]
    assert result.u / result.value == pytest.approx(math.hypot(*parts))


def test_several_calibrations_give_a_line_and_the_board_does_not_average_out(reduce):
    reduction = reduce(board(10, 1800) + board(40, 2050) + SPECIMEN, STATES + "50,1600,40,60\n")
    certified = [0.03047537, 0.03396242]
    factors = [each * 20 / 0.034 / signal for each, signal in zip(certified, (1800e-6, 2050e-6), strict=True)]
    found = one(reduction.results, "calibration_factor")
    assert found.value == pytest.approx(sum(factors) / 2)
    assert found.u / found.value == pytest.approx(math.hypot(0.00014 / 0.0322, 0.05 / 34), rel=0.005)
    assert [one(reduction.checks, "calibration_range", point).passed for point in ("25", "50")] == [True, False]


def test_a_material_outside_its_certificate_is_a_finding(reduce):
    assert not one(reduce(board(60, 2200) + SPECIMEN).checks, "certificate_range", "60.0 °C").passed


def test_a_transducer_follows_its_own_plate(reduce):
    entries = "".join(
        f'[[calibration]]\nmean_temperature = "{t} °C"\ndrop = "20 K"\nfactor = "{n} W/(m^2 mV)"\n'
        for t, n in ((10, 10), (40, 7))
    )
    states = STATES.replace("15,35", "20,30")
    reduction = reduce(f'apparatus = {{ transducers = "hot" }}\n{entries}{SPECIMEN}', states)
    assert one(reduction.results, "calibration_factor").value == pytest.approx(9000)


@pytest.mark.parametrize(("second", "agree"), [(755, True), (790, False)])
def test_two_transducers_are_averaged_and_compared(reduce, second, agree):
    states = f"state,signal 1 (µV),signal 2 (µV),cold (°C),hot (°C)\n25,1500,{second},15,35\n"
    reduction = reduce(f'[calibration]\nfactor = ["10 W/(m^2 mV)", "20 W/(m^2 mV)"]\n{SPECIMEN}', states)
    assert one(reduction.results, "conductivity").value == pytest.approx((15 + 0.02 * second) / 2 * 0.05 / 20)
    assert one(reduction.checks, "transducers_agree").passed is agree


@pytest.mark.parametrize(("free", "words"), [(50.1, None), (55, "compressed"), (48, "air gap")])
def test_the_plate_spacing_is_compared_with_the_free_thickness(reduce, free, words):
    reduction = reduce(f'{FACTOR}{SPECIMEN}free_thickness = "{free} mm"')
    check = one(reduction.checks, "compliant_specimen", "")
    assert check.passed if words is None else (not check.passed and words in check.detail)
    assert one(reduction.results, "conductivity").value == pytest.approx(0.0375)


def test_the_printed_calibration_gives_what_its_readings_give(reduce):
    states = "state,signal (µV),cold (°C),hot (°C)\n10,1800,0,20\n40,2050,30,50\n"
    specimen = '[specimen]\nname = \'A "B"\'\nthickness = { value = 34, u = 0.05, unit = "mm" }'
    printed = copied(reduce(f'calibrate_with = "IRMM-440"\n{specimen}', states)).replace("study.", "")
    later, direct = (
        one(reduce(f"{entries}\n{SPECIMEN}").results, "conductivity")
        for entries in (printed, board(10, 1800) + board(40, 2050))
    )
    assert later.value == pytest.approx(direct.value, rel=1e-6)
    assert later.u == pytest.approx(direct.u, rel=1e-3)


def test_one_known_value_does_not_calibrate_two_temperatures(reduce):
    reduction = reduce(f'calibrate_with = "32 mW/(m K)"\n{SPECIMEN}', STATES + "40,1600,30,50\n")
    assert not reduction.results
    assert not one(reduction.checks, "board_conductivity", "").passed


@pytest.mark.parametrize(
    ("text", "states", "words"),
    [
        (FACTOR, STATES.replace("15,35", "35,15"), "line 2.*swapped"),
        (FACTOR, STATES.replace("1500", "-1500"), "polarity"),
        (FACTOR, STATES.replace("1500", ""), "line 2, column 'signal'.*blank"),
        ('[calibration]\nfactor = ["1 W/(m^2 mV)", "1 W/(m^2 mV)"]\n', STATES, "has 1 and the calibration has 2"),
        ("", STATES, "either calibration"),
        (board(25, 1900, '"IRMM-441"'), STATES, "did you mean 'IRMM-440'"),
        (board(25, 1900, '"SRM 1453"'), STATES, "add density"),
        (FACTOR.replace("[calibration]", "[[calibration]]") * 2, STATES, "needs its mean_temperature"),
    ],
)
def test_bad_input_names_its_cause(reduce, text, states, words):
    with pytest.raises(InputError, match=words):
        reduce(text + SPECIMEN, states)


def test_an_excluded_state_may_be_blank(reduce):
    reduction = reduce(f'exclude = {{ 40 = "mains failure" }}\n{FACTOR}{SPECIMEN}', STATES + "40,,30,\n")
    assert [result.point for result in reduction.results if result.main] == ["25"]


def test_the_default_plan_finds_the_truth(shell):
    shell("init", "heat-flow-meter")
    found = shell.json("rehearse", "--set", "simulation.conductivity=0.05", "--set", "simulation.thickness_mm=30")
    (result,) = [each for each in found["results"] if each["name"] == "conductivity"]
    assert result["value"] == pytest.approx(0.05 + 5 * 0.00016, rel=0.002)
    assert all(check["passed"] for check in found["checks"])


def test_a_live_calibration_finds_the_hidden_sensitivity(rehearsal):
    bench = rehearsal("bench.procedure=calibrate", "simulation.seed=3", "bench.scan_period=30 s", **RIG)
    bench.run_plan()
    reduction = reduce_run(bench.recorder.run)
    for mean in (10, 25, 40):
        for number, terminal, felt in ((1, 201, mean + 10), (2, 202, mean - 10)):
            found = one(reduction.results, f"calibration_factor_{number}", str(mean))
            assert found.value * bench.simulation.rig.sensitivity(terminal, felt) == pytest.approx(1, abs=0.003)
    assert len(tomllib.loads(copied(reduction))["study"]["calibration"]) == 3


def test_a_mean_that_the_bath_cannot_reach_is_refused_at_once(rehearsal):
    with pytest.raises(InputError, match=r"a mean of 70 °C with a drop of 20 K cannot be reached: bath"):
        rehearsal("plan.mean_temperatures=70 °C", **RIG)


def test_a_board_s_contact_counts_in_a_calibration(reduce):
    text = 'calibrate_with = "1 W/(m K)"\n' + SPECIMEN
    states = f"state,signal (µV),cold (°C),hot (°C)\n25,{100 * 20 / 0.052},15,35\n"
    assert not one(reduce(text, states).checks, "resistance_range", "").passed
    allowed_for = reduce(text + 'contact_resistance = "0.001 m^2 K/W"', states)
    assert one(allowed_for.results, "calibration_factor").statement.startswith("10")
    assert one(allowed_for.results, "calibration_factor").value == pytest.approx(1e4)
    later = reduce(SPECIMEN + board(25, 60000, '"1 W/(m K)"'))
    assert not one(later.checks, "resistance_range", "board").passed


def test_a_saved_calibration_gives_what_its_readings_give(reduce, shell):
    states = "state,signal (µV),cold (°C),hot (°C)\n10,1800,0,20\n40,2050,30,50\n"
    reduce('calibrate_with = "IRMM-440"\n[specimen]\nthickness = { value = 34, u = 0.05, unit = "mm" }', states)
    shell("transducers", "save", "mine", "study.toml")
    assert "--force" in shell("transducers", "save", "mine", "study.toml", status=2)
    assert [each["name"] for each in shell.json("transducers", "list")] == ["mine"]
    later, direct = (
        one(reduce(f"{entries}\n{SPECIMEN}").results, "conductivity")
        for entries in ('calibration = "mine"', board(10, 1800) + board(40, 2050))
    )
    assert later.value == pytest.approx(direct.value, rel=1e-6) and later.u == pytest.approx(direct.u, rel=1e-3)
    assert "nothing here calibrates" in shell("transducers", "save", "other", "study.toml", status=2)
    with pytest.raises(InputError, match="mine"):
        reduce(f'calibration = "nine"\n{SPECIMEN}')


def test_a_simulated_calibration_marks_what_uses_it(reduce, shell):
    shell("init", "heat-flow-meter")
    shell("rehearse", "--procedure", "calibrate", "--set", "bench.scan_period=30 s", "-o", "board.bench")
    shell("transducers", "save", "mine", "board.bench")
    two = "state,signal 1 (µV),signal 2 (µV),cold (°C),hot (°C)\n25,1500,1500,15,35\n"
    assert reduce(f'calibration = "mine"\n{SPECIMEN}', two).simulated


def test_a_calibration_of_format_1_opens(reduce, tmp_path):
    (tmp_path / "transducers").mkdir()
    shutil.copy(FORMATS / "transducers-1.json", tmp_path / "transducers/old.json")
    found = one(reduce(f'calibration = "old"\n{SPECIMEN}').results, "conductivity")
    direct = one(reduce(f"{board(10, 1800)}{board(40, 2050)}{SPECIMEN}").results, "conductivity")
    assert (found.value, found.u) == pytest.approx((direct.value, direct.u), rel=1e-3)
