"""The models. Each error is thermometer less fluid."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from thermobench.core.errors import InputError, at
from thermobench.core.methods.installation import bath
from thermobench.core.methods.installation.inputs import InstallationInputs
from thermobench.core.methods.installation.stem import SIGMA, Stem, balance
from thermobench.core.methods.installation.study import InstallationStudy
from thermobench.core.results.reduction import Figure, Series
from thermobench.core.uncertainty.model import Function, Node, Operation, Step, as_node, call
from thermobench.core.units import ZERO_CELSIUS

_LEAST_SHARE = 1e-3  # of the tolerance that is left to conduction, in a trial where radiation takes it all


def _solved(name: str, function: Callable[..., Any], *operands: Node | float) -> Node:
    return Operation(Function(name, np.errstate(all="ignore")(function)), *operands)


def _sech(x: Node) -> Node:
    return 2 * call("exp", -x) / (1 + call("exp", -2 * x))


def _decays(size: Node, tolerance: float) -> Node:
    """How many times a difference must fall by e to be within the tolerance."""
    return _solved("decays", lambda x: np.log(np.maximum(np.abs(x) / tolerance, 1.0)), size)


@lru_cache(maxsize=4)
def _recorded_time_constant(path: Path, changed: float) -> Node:
    """Kept until the file changes, because the form asks at every key."""
    from thermobench.core.methods.common.step_shape import StepShape
    from thermobench.core.methods.common.trace import read_trace, step_time

    trace = read_trace(path)
    shape = StepShape(trace, step_time(trace))
    if shape.overshoot():
        raise InputError("the recorded step overshoots, so it has no one time constant; record a plunge into a bath")
    return shape.time_constant()


class Effects:
    def __init__(self, study: InstallationStudy, folder: Path) -> None:
        self._study, self._folder, self._tolerance = study, folder, study.tolerance
        self.given = given = InstallationInputs(study)
        self.errors: dict[str, Step] = {}
        self.depths: dict[str, Node] = {}  # the answers, by model
        self.waits: dict[str, Node] = {}
        self.figures: list[Figure] = []
        self.wall: Node | None
        if study.two_probes:
            self.fluid, self.wall = self._two_probes()
        else:
            self.fluid, self.wall = given.require("fluid", ""), given.get("wall")
        if self.wall:
            self._through_wall(self.wall)
        if study.air_heat_transfer_coefficient:
            self._in_bath()
        has_stem = self.wall or study.air_heat_transfer_coefficient
        if study.probe.effective_diameter or (study.room and study.probe.immersion and not has_stem):
            self._immersion()
        if study.flow:
            self._velocity()
        if study.system_heat_capacity:
            self._heat_capacity()
        if study.probe.time_constant or study.probe.step:
            self._lag()

    def _error(self, name: str, formula: Node, description: str) -> Step:
        self.errors[name] = Step(name, formula, "K", description)
        return self.errors[name]

    def _emissivity(self, own: Node) -> Node:
        """In a small chamber, some of what the probe radiates comes back."""
        if not self._study.chamber:
            return own
        wall, ratio = (self.given.require(f"chamber.{key}", "") for key in ("emissivity", "area_ratio"))
        return own / (1 + own * ratio * (1 / wall - 1))

    def _two_probes(self) -> tuple[Node, Node]:
        require, h = self.given.require, self.given.coefficient("the two-probe method")
        bright, black = (require(f"two_probes.{name}", "") for name in ("polished", "black"))
        low, high = (self._emissivity(require(f"two_probes.{name}_emissivity", "")) for name in ("polished", "black"))
        fourth = (h * (black - bright) / SIGMA + high * black**4 - low * bright**4) / (high - low)
        if fourth.value <= 0:
            raise InputError(
                "two_probes: no wall is cold enough to hold the black probe so far below the polished one; "
                "check the readings, the emissivities and the heat transfer coefficient"
            )
        wall = Step("wall_temperature", fourth**0.25, "°C", "from the two probes")
        errors = [
            self._error(
                f"{name}_radiation_error", emissivity * SIGMA * (fourth - reading**4) / h, f"of the {name} probe"
            )
            for name, emissivity, reading in (("polished", low, bright), ("black", high, black))
        ]
        fluid = Step("fluid_temperature", bright - errors[0], "°C", "from the two probes")
        self.given.found += [wall, fluid]
        return fluid, wall

    def _shape(self, purpose: str) -> Node:
        """m² over h."""
        outer, bore = self.given.require("probe.outer_diameter", purpose), self.given.get("probe.inner_diameter") or 0.0
        return 4 * outer / (self.given.require("probe.conductivity", purpose) * (outer**2 - bore**2))

    def _through_wall(self, wall: Node) -> None:
        given, fluid, probe = self.given, self.fluid, self._study.probe
        if not probe.conductivity and not probe.emissivity:
            if not self._study.two_probes:
                raise InputError(
                    "wall: it acts by conduction or radiation; give probe.conductivity or probe.emissivity"
                )
            return
        h = given.coefficient("the wall's effect")
        emissivity = self._emissivity(given.get("probe.emissivity") or as_node(0.0))
        floor = _solved("balance", balance, fluid, wall, h, emissivity) - fluid if probe.emissivity else as_node(0.0)
        if probe.emissivity:
            self._error("radiation_error", floor, "to the wall, without conduction")
        if not probe.conductivity:
            return
        length, shape = given.require("probe.immersion", "conduction"), self._shape("conduction")
        conducted = (wall - fluid) * _sech(call("sqrt", h * shape) * length)
        self._error("conduction_error", conducted, "along the stem, without radiation")
        operands = (fluid, wall, h, emissivity, shape)
        if probe.emissivity:
            tip = _solved("stem", lambda *x: Stem(*x[:-1]).tip(x[-1]) - x[0], *operands, length)
            self._error("combined_error", tip, "convection, radiation and conduction together")
            radiative = emissivity * SIGMA * (wall**2 + fluid**2) * (wall + fluid)
            share = (radiative + h * _sech(call("sqrt", (h + radiative) * shape) * length)) / (h + radiative)
            self._error("linearised_error", (wall - fluid) * share, "the same, with radiation as a coefficient")
        if tolerance := self._tolerance:
            reachable = abs(floor.value) < tolerance
            left = tolerance - call("abs", floor) if reachable else as_node(tolerance)
            self.depths["stem" if reachable else "conduction alone"] = _solved(
                "depth",
                lambda *x: Stem(*x[:-1]).length_for(np.maximum(x[-1], _LEAST_SHARE * tolerance)),
                *operands,
                left,
            )
        distances, kelvin = Stem(*(operand.value for operand in operands)).profile(length.value)
        self._profile("from the wall (mm)", distances, kelvin)

    def _profile(self, along: str, distances: Any, kelvin: Any) -> None:
        x = (1e3 * distances).tolist()
        fluid = Series("fluid", [x[0], x[-1]], [self.fluid.value - ZERO_CELSIUS] * 2, "line")
        stem = Series("stem", x, (kelvin - ZERO_CELSIUS).tolist(), "line")
        self.figures.append(Figure("Temperature along the stem", along, "°C", [fluid, stem]))

    def _in_bath(self) -> None:
        given, purpose, probe = self.given, "the stem in a bath", self._study.probe
        room, shape = given.require("room", purpose) - self.fluid, self._shape(purpose)
        depth, length = given.require("probe.immersion", purpose), given.require("probe.length", purpose)
        wet = call("sqrt", given.coefficient(purpose) * shape)
        dry = call("sqrt", given.require("air_heat_transfer_coefficient", purpose) * shape)
        stem = (room, wet, dry, depth, length)
        self._error("bath_error", _solved("bath", bath.steady, *stem), "of the stem in liquid and air, when steady")
        if self._tolerance:
            self.depths["bath"] = _solved("depth", bath.depth_for, self._tolerance, room, wet, dry, length)
        distances, above = bath.profile(*(node.value for node in (room, wet, dry, depth, length)))
        self._profile("from the tip (mm)", distances, self.fluid.value + above)
        if not probe.density and not probe.specific_heat:
            return
        purpose = "the stem against time"
        capacity = given.require("probe.density", purpose) * given.require("probe.specific_heat", purpose)
        course = (given.initial(purpose) - self.fluid, *stem, given.require("probe.conductivity", purpose) / capacity)
        if elapsed := given.get("elapsed"):
            self._error("bath_transient_error", _solved("bath", bath.transient, elapsed, *course), "after that time")
        if self._tolerance:
            self.waits["bath"] = _solved("wait", bath.wait_for, self._tolerance, *course)
        values = [node.value for node in course]
        end = max(float(bath.wait_for(1e-3 * max(abs(values[0]), abs(values[1]), 1e-3), *values)), 1.0)
        times = np.linspace(0, 1.2 * end, 61)[1:]
        series = Series("tip", [0.0, *times], [values[0], *bath.transient(times, *values)], "line")
        self.figures.append(Figure("Error against time", "time in the bath (s)", "error (K)", [series]))

    def _immersion(self) -> None:
        given, purpose = self.given, "the immersion error"
        key = "probe.outer_diameter" if "probe.effective_diameter" not in given else "probe.effective_diameter"
        diameter, depth = given.require(key, purpose), given.require("probe.immersion", purpose)
        size = (given.require("room", purpose) - self.fluid) * (given.get("probe.immersion_constant") or 1.0)
        self._error("immersion_error", size * call("exp", -depth / diameter), "by the exponential rule")
        if self._tolerance:
            self.depths["immersion"] = diameter * _decays(size, self._tolerance)
        if not self.figures:
            x = np.linspace(0, depth.value, 60)
            self._profile("from the surface (mm)", x, self.fluid.value + size.value * np.exp(-x / diameter.value))

    def _velocity(self) -> None:
        flow, purpose = self._study.flow, 'without medium = "air" the velocity error'
        assert flow is not None
        if not flow.specific_heat and not flow.medium and not self._study.heat_transfer_coefficient:
            return  # the flow is there for the coefficient alone
        prandtl, heat = (self.given.property_of_fluid(name, purpose) for name in ("prandtl", "specific_heat"))
        heating = prandtl ** (1 / 3) * self.given.require("flow.velocity", purpose) ** 2 / (2 * heat)
        self._error("velocity_error", heating, "from the flow that the probe stops")

    def _heat_capacity(self) -> None:
        purpose = "the heat capacity error"
        own, system = (self.given.require(key, purpose) for key in ("probe.heat_capacity", "system_heat_capacity"))
        taken = own / (system + own) * (self.given.initial(purpose) - self.fluid)
        self._error("heat_capacity_error", taken, "from the heat that the probe takes")

    def _lag(self) -> None:
        given, tau = self.given, self.given.get("probe.time_constant")
        if tau is None:
            path = self._folder / str(self._study.probe.step)
            with at("probe.step"):
                recorded = _recorded_time_constant(path, path.stat().st_mtime if path.is_file() else 0.0)
            tau = Step("time_constant", recorded, "s", f"from {path.name}")
            given.found.append(tau)
        if ramp := given.get("ramp"):
            self._error("ramp_error", -tau * ramp, "behind a steady ramp")
        if elapsed := given.get("elapsed"):
            left = (given.initial("the lag") - self.fluid) * call("exp", -elapsed / tau)
            self._error("lag_error", left, "that long after the step")
        if self._tolerance and ("initial" in given or "room" in given or not ramp):
            self.waits["lag"] = tau * _decays(given.initial("the time to wait") - self.fluid, self._tolerance)
