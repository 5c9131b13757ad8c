"""Certified reference materials for thermal conductivity, and the check of a result against one."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from thermobench.core.errors import InputError, suggest
from thermobench.core.results.reduction import Check, Result
from thermobench.core.schema import Celsius, Label, Real, Section
from thermobench.core.uncertainty.sizes import Size
from thermobench.core.uncertainty.statement import normalised_error
from thermobench.core.units import DIMENSIONLESS, ZERO_CELSIUS, unit

_KNOWN: Mapping[str, Mapping[str, Any]] = {
    "IRMM-440": {
        "source": "JRC certificate of analysis, April 2015",
        "coefficients": [0.0293949, 0.000106, 2.047e-7],
        "span": ["-10 °C", "50 °C"],
        "expanded": "0.28 mW/(m K)",
    },
    "NIST SRM 1450d": {
        "source": "NIST SP 260-173, from a transcription",
        "coefficients": [0.0, 1.10489e-4],
        "scale": "K",
        "span": ["280 K", "340 K"],
        "expanded": "1 %",
    },
    "NIST SRM 1453": {
        "source": "NIST SP 260-175, from a transcription",
        "coefficients": [0.00111, 1.15e-4],
        "density_coefficient": -4.24e-5,
        "scale": "K",
        "span": ["281 K", "313 K"],
        "expanded": "1.5 %",
    },
}


class Material(Section):
    """λ in W/(m K) = Σ coefficients[i] T^i + density_coefficient × ρ in kg/m³, with T on `scale`."""

    name: Label
    source: str = ""
    coefficients: Annotated[list[Real], Field(min_length=1, max_length=8)]
    density_coefficient: Real = 0.0
    scale: Literal["°C", "K"] = "°C"
    span: tuple[Celsius, Celsius]
    expanded: Size

    @classmethod
    def expand(cls, written: Any) -> Any:
        if not isinstance(written, str):
            return written
        for name, certificate in _KNOWN.items():
            if written.casefold() in (name.casefold(), name.casefold().removeprefix("nist ")):
                return {"name": name, **certificate}
        raise InputError(f"unknown material '{written}'; {suggest(written, _KNOWN)} Or give its certificate as a table")

    @model_validator(mode="after")
    def _uncertainty_has_unit(self) -> Self:
        if not self._is_relative:
            unit(self.expanded[1]).require("W/(m K)")
        if not self.expanded[0]:
            raise InputError("a certificate's expanded uncertainty is greater than zero")
        return self

    @property
    def _is_relative(self) -> bool:
        return bool(self.expanded[1]) and unit(self.expanded[1]).dimension == DIMENSIONLESS

    def certified(self, celsius: float, density: float | None) -> tuple[float, float]:
        """The conductivity and its expanded uncertainty, in W/(m K)."""
        if self.density_coefficient and density is None:
            raise InputError(f"the value of {self.name} depends on density; give the specimen's length, width and mass")
        t = celsius + (ZERO_CELSIUS if self.scale == "K" else 0.0)
        value = sum(c * t**i for i, c in enumerate(self.coefficients)) + self.density_coefficient * (density or 0)
        if value <= 0:
            raise InputError(f"{self.name} has no positive conductivity at {celsius:.1f} °C; check its coefficients")
        return value, self.expanded[0] * unit(self.expanded[1]).factor * (value if self._is_relative else 1.0)

    def check(self, result: Result, celsius: float, density: float | None) -> Check:
        """Compare a conductivity in W/(m K), measured at this mean temperature."""
        certified, allowed = self.certified(celsius, density)
        apart = abs(result.value - certified)
        error = normalised_error(result.value - certified, result.expanded, allowed)
        if apart <= allowed:
            relation = "the value lies inside the certified interval"
        elif apart + allowed <= result.expanded:
            relation = "its interval covers the certified one"
        elif apart <= allowed + result.expanded:
            relation = "the intervals overlap"
        else:
            relation = "the intervals are apart"
        detail = (
            f"E_n = {error:+.2f} against {self.name}, ({1e3 * certified:.2f} ± {1e3 * allowed:.2f}) mW/(m K) "
            f"at {celsius:.1f} °C; {relation}"
        )
        covered = self.span[0] <= celsius <= self.span[1]
        if not covered:
            detail += f"; the certificate holds only from {self.span[0]:g} to {self.span[1]:g} °C"
        return Check("reference_material", result.point, covered and abs(error) <= 1, detail)
