"""Each model against its closed form, or against SciPy's solution of the same equation."""

import math

import numpy as np
import pytest
from paths import EXAMPLES
from scipy.integrate import solve_bvp
from scipy.linalg import expm
from scipy.optimize import brentq

from thermobench.core.errors import InputError
from thermobench.core.files.text import parse_toml
from thermobench.core.methods.installation import bath
from thermobench.core.methods.installation.reduction import reduce
from thermobench.core.methods.installation.stem import SIGMA, Stem
from thermobench.core.methods.installation.study import InstallationStudy
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.results.study import Trials

PIPE, BATH = (parse_toml((EXAMPLES / f"installation-{n}/study.toml").read_text("utf-8")) for n in ("pipe", "bath"))
BARE = {"method": "installation", "fluid": "100 °C", "room": "20 °C"}
AIR = {"velocity": "10 m/s", "medium": "air"}


def reduction(base, probe=None, **keys):
    """None removes a key."""
    own = {key: value for key, value in (base.get("probe", {}) | (probe or {})).items() if value is not None}
    table = {key: value for key, value in (base | keys).items() if value is not None}
    return reduce(InstallationStudy.read(table | {"probe": own}), EXAMPLES)


def values(*base, **keys):
    return {result.label: result.value for result in reduction(*base, **keys).results}


def test_the_pipe():
    found = values(PIPE)
    assert found["conduction_error"] == pytest.approx(-3.32595909)
    assert found["radiation_error"] == pytest.approx(-15.8656076)
    assert found["steady_error"] == found["combined_error"] == pytest.approx(-17.4508451, abs=1e-4)
    assert found["root_sum_square_error"] == pytest.approx(math.hypot(3.32595909, 15.8656076))


@pytest.mark.parametrize("depth", ["1 mm", "50 mm", "300 mm", "50 m"])
def test_without_radiation_the_stem_meets_the_closed_form(depth):
    found = values(PIPE, {"emissivity": 0, "immersion": depth})
    assert found["combined_error"] == pytest.approx(found["conduction_error"], abs=1e-10)
    assert found["linearised_error"] == pytest.approx(found["conduction_error"], abs=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_the_stem_meets_a_general_solver(seed):
    random = np.random.default_rng(seed)
    fluid, wall = random.uniform(80, 1800, 2)
    h, emissivity, shape, length = 10 ** random.uniform(0, 3), random.uniform(), 75.0, 10 ** random.uniform(-2.3, -1)

    def slopes(x, y):
        return [y[1], shape * (h * (y[0] - fluid) + emissivity * SIGMA * (y[0] ** 4 - wall**4))]

    x = np.linspace(0, length, 200)
    guess = [np.full(200, max(fluid, wall)), np.zeros(200)]
    solved = solve_bvp(slopes, lambda a, b: [a[0] - wall, b[1]], x, guess, tol=1e-6, max_nodes=50_000)
    stem = Stem(fluid, wall, h, emissivity, shape)
    assert stem.tip(length) == pytest.approx(solved.sol(length)[0], abs=1e-5)
    distances, kelvin = stem.profile(length)
    assert kelvin == pytest.approx(solved.sol(distances)[0], abs=1e-2)


def test_the_bath_meets_finite_volumes():
    wet, dry, depth, length, diffusivity, room, initial, cells = 120.0, 20.0, 0.02, 0.1, 4e-6, -60.0, -75.0, 400
    dx = length / cells
    in_air = (np.arange(cells) + 0.5) * dx > depth
    conduction = (np.eye(cells, k=1) + np.eye(cells, k=-1)) / dx**2
    loss = np.where(in_air, dry, wet) ** 2
    system = diffusivity * (conduction - np.diag(conduction.sum(axis=1) + loss))
    steady = np.linalg.solve(system, -diffusivity * loss * room * in_air)
    assert bath.steady(room, wet, dry, depth, length) == pytest.approx(steady[0], rel=1e-3)
    distances, profile = bath.profile(room, wet, dry, depth, length)
    assert profile == pytest.approx(np.interp(distances, (np.arange(cells) + 0.5) * dx, steady), abs=0.02)
    for t in (2.0, 40.0, 400.0):
        tip = (steady + expm(system * t) @ (initial - steady))[0]
        assert bath.transient(t, initial, room, wet, dry, depth, length, diffusivity) == pytest.approx(tip, rel=1e-3)


def test_the_answers_bring_the_error_to_the_tolerance():
    depth = values(PIPE, tolerance="16 K")["depth_needed [stem]"]
    assert values(PIPE, {"immersion": f"{depth} m"})["combined_error"] == pytest.approx(-16)
    found = values(BATH)
    assert values(BATH, {"immersion": f"{found['depth_needed [bath]']} m"})["bath_error"] == pytest.approx(-0.005)
    then = values(BATH, elapsed=f"{found['wait_needed [bath]']} s")
    assert then["bath_transient_error"] - then["bath_error"] == pytest.approx(-0.005)
    easy = values(BATH, tolerance="100 K")
    assert (easy["depth_needed [bath]"], easy["wait_needed [bath]"]) == (0, 0)


def test_no_depth_beats_radiation():
    found = reduction(PIPE, tolerance="1 K")
    assert "no depth is enough" in found.checks[0].detail
    assert [result.point for result in found.results if result.name == "depth_needed"] == ["conduction alone"]


def test_the_closed_forms():
    probe = {"immersion": "60 mm", "effective_diameter": "8 mm", "immersion_constant": 0.5}
    probe |= {"heat_capacity": "5 J/K", "time_constant": "20 s"}
    flow = {"velocity": "100 m/s", "prandtl": 0.729, "specific_heat": "1000 J/(kg K)"}
    keys = {"system_heat_capacity": "995 J/K", "elapsed": "1 min", "ramp": "3 K/min", "tolerance": "10 mK"}
    assert values(BARE, probe, flow=flow, **keys) == pytest.approx(
        {
            "steady_error": 4.5 - 40 * math.exp(-7.5),
            "immersion_error": -40 * math.exp(-7.5),
            "velocity_error": 4.5,
            "heat_capacity_error": -0.4,
            "ramp_error": -1.0,
            "lag_error": -80 * math.exp(-3),
            "depth_needed [immersion]": 0.008 * math.log(4000),
            "wait_needed [lag]": 20 * math.log(8000),
        }
    )


def test_a_recorded_step_gives_the_time_constant():
    assert values(BARE, {"step": "step-response/trace.csv"}, ramp="1 K/s")["ramp_error"] == pytest.approx(-210, abs=0.5)


def test_a_small_chamber_radiates_less():
    chamber = values(PIPE, chamber={"emissivity": 0.25, "area_ratio": 0.1})
    assert chamber == pytest.approx(values(PIPE, {"emissivity": 1 / (1 / 0.6 + 0.1 * 3)}))


def test_two_probes_find_the_wall_and_the_fluid():
    def reads(emissivity):
        return brentq(lambda t: 80 * (t - 573.15) - emissivity * SIGMA * (493.15**4 - t**4), 400, 600)

    two = {"polished": f"{reads(0.1)} K", "black": f"{reads(0.9)} K"}
    two |= {"polished_emissivity": 0.1, "black_emissivity": 0.9}
    found = values(PIPE, fluid=None, wall=None, two_probes=two)
    assert (found["fluid_temperature"], found["wall_temperature"]) == pytest.approx((300, 220))
    assert found["polished_radiation_error"] == pytest.approx(reads(0.1) - 573.15)


def test_the_coefficient_from_the_flow():
    """Re = 6071 and Pr = 0.7 give Nu = 40.6, the example of the ht package's manual."""
    flow = {"velocity": "6.071 m/s", "kinematic_viscosity": "6 mm^2/s", "prandtl": 0.7, "conductivity": "0.03 W/(m K)"}
    found = {r.name: r for r in reduction(PIPE, heat_transfer_coefficient=None, flow=flow).results}
    assert found["heat_transfer_coefficient"].value == pytest.approx(40.637 * 0.03 / 0.006, rel=1e-4)
    assert found["heat_transfer_coefficient"].u == pytest.approx(203.19 * 0.2 / math.sqrt(3), rel=1e-3)
    in_air = values(PIPE, heat_transfer_coefficient=None, flow=AIR, fluid="300 K")
    assert in_air["reynolds_number"] == pytest.approx(10 * 0.006 / 15.7e-6, rel=0.01)


@pytest.mark.parametrize("name", ["pipe", "bath"])
def test_monte_carlo_agrees_where_the_model_is_nearly_linear(name):
    for result in reduce_study(EXAMPLES / f"installation-{name}/study.toml", Trials(trials=5000)).results:
        assert result.monte_carlo.low < result.value < result.monte_carlo.high
        if name == "pipe" or result.name.endswith("needed"):
            assert result.monte_carlo.u == pytest.approx(result.u, rel=0.12)


def test_an_input_that_nothing_uses_is_a_finding():
    assert "probe.heat_capacity" in reduction(PIPE, {"heat_capacity": "1 J/K"}).checks[0].detail


@pytest.mark.parametrize(
    ("probe", "keys", "message"),
    [
        ({"inner_diameter": "7 mm"}, {}, "a bore of 7 mm is as wide as the probe of 6 mm, or wider"),
        ({"emissivity": 1.2}, {}, "probe.emissivity: an emissivity lies between 0 and 1, and this is 1.2"),
        ({"emissivity": -0.1}, {}, "between 0 and 1"),
        ({}, {"chamber": {"emissivity": 2, "area_ratio": 0.1}}, "chamber.emissivity: an emissivity lies"),
        ({}, {"heat_transfer_coefficient": None, "flow": AIR | {"velocity": "0.1 mm/s"}}, "outside the range of"),
        ({}, {"heat_transfer_coefficient": None, "flow": AIR | {"velocity": "1e6 m/s"}}, "outside the range of"),
        ({}, {"heat_transfer_coefficient": None, "flow": AIR, "fluid": "900 °C"}, "air is known from"),
        ({}, {"heat_transfer_coefficient": None, "flow": {"velocity": "1 m/s"}}, "flow.conductivity: this key is"),
        ({}, {"heat_transfer_coefficient": None}, "heat_transfer_coefficient: this key is missing"),
        ({"immersion": None}, {}, "probe.immersion: this key is missing, and conduction needs it"),
        ({}, {"wall": None}, "describes no effect"),
    ],
)
def test_bad_input(probe, keys, message):
    with pytest.raises(InputError, match=message):
        reduction(PIPE, probe, **keys)
