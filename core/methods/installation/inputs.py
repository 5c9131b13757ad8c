"""A study's quantities as the inputs of one model, and the heat transfer coefficient that follows from them."""

from thermobench.core.errors import InputError
from thermobench.core.methods.installation.study import InstallationStudy
from thermobench.core.schema import Section
from thermobench.core.uncertainty.model import Function, Input, Node, Operation, Step, limits
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import ZERO_CELSIUS

_LEAST_PECLET, _MOST_REYNOLDS = 0.2, 1e7  # of Churchill and Bernstein's correlation
_CORRELATION_LIMITS = 0.2
_AIR_RANGE = (200.0, 1000.0)  # K
_AIR_LIMITS = 0.05
_AIR_PRANDTL = 0.71


def _within(name: str, value: float, fraction: float, unit: str, description: str) -> Input:
    row = limits(name, fraction * value, unit, description, f"±{100 * fraction:g} %")
    row.value = value
    return row


class InstallationInputs:
    """Each key, such as "probe.immersion", is one input, whatever number of effects use it."""

    def __init__(self, study: InstallationStudy) -> None:
        self._study = study
        tables = {"": study} | {f"{key}.": table for key, table in study if isinstance(table, Section)}
        self._given = {
            prefix + key: value
            for prefix, table in tables.items()
            for key, value in table
            if isinstance(value, Quantity)
        }
        self._made: dict[str, Node] = {}
        self.found: list[Step] = []  # on the way, and worth reporting

    def __contains__(self, key: str) -> bool:
        return key in self._given

    @property
    def unused(self) -> list[str]:
        return [key for key in self._given if key not in self._made]

    def get(self, key: str) -> Node | None:
        if key in self._given and key not in self._made:
            self._made[key] = self._given[key].input(key.removeprefix("probe.").removeprefix("two_probes."))
        return self._made.get(key)

    def require(self, key: str, purpose: str) -> Node:
        if (found := self.get(key)) is None:
            raise InputError(f"{key}: this key is missing, and {purpose} needs it; add it")
        return found

    def initial(self, purpose: str) -> Node:
        return self.require("room" if "room" in self and "initial" not in self else "initial", purpose)

    def property_of_fluid(self, name: str, purpose: str) -> Node:
        key, flow = f"flow.{name}", self._study.flow
        if key not in self and flow and flow.medium and key not in self._made:
            value, unit = self._air()[name]
            self._made[key] = _within(key, value, _AIR_LIMITS, unit, "of dry air at 101.325 kPa")
        return self.require(key, purpose)

    def _air(self) -> dict[str, tuple[float, str]]:
        from fluids.atmosphere import ATMOSPHERE_1976 as Air

        t = self.require("fluid" if "fluid" in self else "two_probes.polished", "the air").value
        if not _AIR_RANGE[0] <= t <= _AIR_RANGE[1]:
            low, high = (end - ZERO_CELSIUS for end in _AIR_RANGE)
            raise InputError(f"flow.medium: air is known from {low:.0f} to {high:.0f} °C; give its properties")
        conductivity, viscosity = Air.thermal_conductivity(t), Air.viscosity(t)
        return {
            "conductivity": (conductivity, "W/(m K)"),
            "kinematic_viscosity": (viscosity / Air.density(t, 101325.0), "m^2/s"),
            "prandtl": (_AIR_PRANDTL, ""),
            "specific_heat": (_AIR_PRANDTL * conductivity / viscosity, "J/(kg K)"),
        }

    def coefficient(self, purpose: str) -> Node:
        """As given, or else from the flow across the probe."""
        key = "heat_transfer_coefficient"
        if self._study.flow and key not in self and key not in self._made:
            self._made[key] = found = Step(key, self._cross_flow(), "W/(m^2 K)", "by Churchill and Bernstein")
            self.found.append(found)
        return self.require(key, f"without a [flow] {purpose}")

    def _cross_flow(self) -> Node:
        from ht import Nu_cylinder_Churchill_Bernstein

        purpose = 'without medium = "air" the heat transfer coefficient'
        diameter = self.require("probe.outer_diameter", "the heat transfer coefficient")
        conductivity, viscosity, prandtl = (
            self.property_of_fluid(name, purpose) for name in ("conductivity", "kinematic_viscosity", "prandtl")
        )
        reynolds = Step("reynolds_number", self.require("flow.velocity", purpose) * diameter / viscosity, "")
        if reynolds.value * prandtl.value < _LEAST_PECLET or reynolds.value > _MOST_REYNOLDS:
            raise InputError(
                f"flow: Re = {reynolds.value:.3g} and Re Pr = {reynolds.value * prandtl.value:.3g} are outside "
                f"the range of the Churchill-Bernstein correlation (Re Pr from {_LEAST_PECLET:g}, Re up to "
                f"{_MOST_REYNOLDS:.0e}); check the velocity, or give heat_transfer_coefficient"
            )
        self.found.append(reynolds)
        factor = self.get("flow.correlation_factor") or _within(
            "correlation_factor", 1.0, _CORRELATION_LIMITS, "", "how well the correlation holds"
        )
        nusselt = Operation(Function("nusselt", Nu_cylinder_Churchill_Bernstein), reynolds, prandtl)
        return factor * nusselt * conductivity / diameter
