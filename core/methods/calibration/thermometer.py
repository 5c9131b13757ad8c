"""One thermometer's points, its fitted curve, and the uncertainty of what that curve gives."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from thermobench.core.errors import InputError, at
from thermobench.core.methods.calibration.curves import fit_curve, interpolation_errors, repeats, unit_of
from thermobench.core.methods.calibration.points import ComparisonPoint, PointSums
from thermobench.core.methods.calibration.residuals import Findings, Residuals
from thermobench.core.methods.calibration.shared_rows import SharedRows
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.sensors.calibration import (
    BY_RESISTANCE,
    THROUGH_NODES,
    Allowance,
    Calibration,
    Component,
    correction_basis,
)
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.fit import Fit, Floats, weighted_least_squares
from thermobench.core.uncertainty.model import (
    DIVISORS,
    Distribution,
    Ensemble,
    Input,
    Node,
    Step,
    inputs_of,
    limits,
    total,
    weighted,
)
from thermobench.core.uncertainty.sampling import square_root
from thermobench.core.uncertainty.wild import last_digit
from thermobench.core.units import ZERO_CELSIUS

_FINEST = 2e-5  # K; no comparison scatters less


class ThermometerFit:
    """Every kind of curve is linearised about its fit, so that one budget serves them all."""

    curve: Calibration

    def __init__(
        self, study: CalibrationStudy, name: str, points: Sequence[ComparisonPoint], shared: SharedRows
    ) -> None:
        self.name, self.points, self._study, self._shared = name, points, study, shared
        resolution = limits(
            "resolution", study.resolution / 2, "K", "of the indication", f"±{study.resolution / 2:g} K"
        )
        self._common = shared.common + resolution if study.resolution else shared.common
        read = [point.reference.value - ZERO_CELSIUS for point in points]
        self.celsius = np.array([t + shared.correction(t) for t in read])
        by_resistance = study.fit in BY_RESISTANCE
        self.readings = np.array([point.reading.value for point in points]) - (0 if by_resistance else ZERO_CELSIUS)
        self._take_curve(fit_curve(study, self.celsius, self.readings))
        self._slopes = np.array([self.curve.slope(reading) if by_resistance else 1.0 for reading in self.readings])
        self._spreads = self._own_uncertainties() if study.weights else np.ones(len(points))
        self.fit = self._linearised()
        for _ in range(3 if study.weights or study.fit == "steinhart-hart" else 0):  # to least squares in kelvin
            moved = np.add(list(self.curve.coefficients.values()), self.fit.coefficients).tolist()
            self._take_curve(
                dict(self.curve) | {"coefficients": dict(zip(self.curve.coefficients, moved, strict=True))}
            )
            self.fit = self._linearised()
        names = [f"{name} {key}" for key in self.curve.coefficients]
        self._errors = self.fit.errors(names, [""] * len(names))
        self.findings = self._examine()
        self.curve = self.curve.model_copy(update={"allowances": [*shared.allowances, *self._own_allowances()]})

    def _take_curve(self, curve: dict[str, Any]) -> None:
        count = len(curve["coefficients"])
        span = (float(self.celsius.min()), float(self.celsius.max()))
        unsaved = {"id": "", "name": "", "date": "", "covariance": [[0.0] * count] * count}
        with at("the points give no usable curve, so look for a mistyped one"):
            self.curve = Calibration.read(
                {**unsaved, "sensor": self.name, "fit": self._study.fit, "span": span, **curve}
            )
        self.residuals = self.celsius - self.curve.temperature(self.readings)
        if np.isnan(self.residuals).any():
            raise InputError("the fitted curve does not reach all the readings; look for a mistyped one")
        self._design = np.array([self.curve.gradient(reading) for reading in self.readings])

    def _linearised(self) -> Fit:
        return weighted_least_squares(self._design, self.residuals, self._spreads)

    def _own_uncertainties(self) -> Floats:
        """What differs from point to point: the table's scatter, or on a bench the readings' type A."""
        found = []
        for point, slope in zip(self.points, self._slopes.tolist(), strict=True):
            deviation, propagation = point.reference - slope * point.reading + (point.scatter or 0.0), Propagation()
            own = [
                s for s in propagation.sources(deviation) if s is point.scatter or s.name in ("readings", "fluctuation")
            ]
            found.append(math.hypot(*(propagation.component(deviation, source) for source in own)))
            if not found[-1]:
                raise InputError(
                    f"weights: {point.name} has no uncertainty; give each point's in a column 'scatter (K)'"
                )
        return np.array(found)

    def _examine(self) -> Findings:
        """A curve through every point has no residuals, so its corrections are held against a straight line."""
        design, values = self._design, self.residuals
        if self.curve.fit in THROUGH_NODES:
            design, values = correction_basis(self.readings, 2, self.readings.mean(), []), self.celsius - self.readings
        # One of the two columns may hold round set points, so the finer one tells how the table was rounded.
        digits = last_digit(self.readings) * float(np.abs(self._slopes).max()), last_digit(self.celsius)
        step = self._study.resolution or min(digits)
        least = max(step / math.sqrt(12), _FINEST)
        spreads = self._spreads * math.sqrt(np.mean(self._spreads**-2.0))
        negligible = max(Propagation().u(self._common), *(min(each.u) for each in self._shared.allowances), least)
        return Residuals(design, self.celsius, values, spreads, least, negligible).examine()

    def unchecked(self) -> list[float]:
        """The temperatures through which the curve passes whatever was read there."""
        groups = repeats(self.celsius)
        design = np.array([self._design[group].mean(axis=0) for group in groups])
        design /= np.linalg.norm(design, axis=0).clip(1e-300)
        leverages = np.einsum("ij,ji->i", design, np.linalg.pinv(design))
        return [
            float(self.celsius[group].mean()) for group, each in zip(groups, leverages, strict=True) if each > 1 - 1e-6
        ]

    def _own_allowances(self) -> list[Allowance]:
        shape: Distribution
        if self.curve.fit in THROUGH_NODES:
            if len(self.curve.nodes) < 2:
                return []
            name, described, shape = "interpolation", "between the points", "normal"
            places, sizes = interpolation_errors(self.curve)
        elif self.findings.has_shape or self.findings.outliers:
            name, described, shape = "misfit", "the largest residual, which more points do not lessen", "rectangular"
            places, sizes = np.zeros(1), np.abs(self.residuals).max(keepdims=True) / DIVISORS["rectangular"]
        else:
            return []
        key = f"{name} of {self.name}"
        return [
            Allowance(
                key=key, name=name, description=described, distribution=shape, at=places.tolist(), u=sizes.tolist()
            )
        ]

    def _sums(self, weights: Mapping[int, float]) -> PointSums:
        """Of the points with these indices."""
        return PointSums.of([self.points[i] for i in weights], list(weights.values()), self._slopes[list(weights)])

    @cached_property
    def _coefficient_sums(self) -> list[PointSums]:
        return [self._sums(dict(enumerate(weights))) for weights in self.fit.weights.tolist()]

    def _sums_at(self, gradient: Floats) -> PointSums:
        """By way of the coefficients where they are few, so that the model holds each point once for all results."""
        if self.curve.fit in THROUGH_NODES:
            return self._sums(dict(enumerate((gradient @ self.fit.weights).tolist())))
        return PointSums.combined(gradient.tolist(), self._coefficient_sums)

    def _rows(self, sums: PointSums) -> Node:
        """The weighted sum of the points' reference less reading, in kelvin."""
        reference = Step("reference", sums.reference, "°C", "its readings at the points")
        readings = sums.reading
        if self.curve.by_resistance:
            readings = readings + (reference.value - readings.value)
        rows = reference - Step("reading", readings, "°C", "the sensor's own, at the points")
        if sums.scatter:
            first = next(point.scatter for point in self.points if point.scatter)
            rows += Step(first.name, sums.scatter, "K", first.description)
        if sums.zone:
            rows += Step("zone", sums.zone, "K", next(point.zone.description for point in self.points if point.zone))
        return rows + self._common * sums.weight

    def error_at(self, reading: float) -> Node:
        """The error of the temperature that the curve gives for this reading: zero, with its budget."""
        gradient = self.curve.gradient(reading)
        rows = self._rows(self._sums_at(gradient))
        fit = Step("fit", weighted(gradient, self._errors), "K", self.fit.basis("curve")[0])
        place = self.curve.place_of(reading)
        return rows - rows.value + fit + total(self._shared.row(each, place) for each in self.curve.allowances)

    def error_of_point(self, index: int) -> Node:
        """The error of one point as it was measured: zero, with its budget.

        Where the points scatter about a curve, and it is not the curve that is wrong, each has that scatter too.
        """
        rows = self._rows(self._sums({index: 1.0}))
        varying = total(self._shared.row(each, float(self.celsius[index])) for each in self._shared.allowances)
        error = rows - rows.value + varying
        has_scatter = self.curve.fit != "none" and math.isfinite(self.fit.dof)
        if has_scatter and not (self.findings.has_shape or self.findings.outliers):
            scatter = self.fit.scatter * float(self._spreads[index])
            return error + Input(
                "repeatability", 0.0, scatter, "K", dof=self.fit.dof, description=self.fit.basis("curve")[0]
            )
        return error

    def coefficients(self) -> list[Step]:
        steps = []
        for i, (key, value) in enumerate(self.curve.coefficients.items()):
            weights, own = self.fit.weights[i], unit_of(self.curve.fit, key)
            varying = (self._shared.row(each, t) for each in self._shared.allowances for t in self.celsius.tolist())
            sums = self._coefficient_sums[i]
            points = sums.reference - sums.reading + (sums.scatter or 0.0) + (sums.zone or 0.0)
            points += self._common * sums.weight + weighted(np.tile(weights, len(self._shared.allowances)), varying)
            formula = value + Step("points", points - points.value, own, "their own uncertainties")
            described = f"about {self.curve.centre:g} °C" if self.curve.fit == "correction" else ""
            steps.append(
                Step(key, formula + Step("fit", self._errors[i], own, "scatter about the curve"), own, described)
            )
        return steps

    def _deviations(self) -> list[Node]:
        return [
            point.reference - slope * point.reading + (point.scatter or 0.0) + (point.zone or 0.0) + self._common
            for point, slope in zip(self.points, self._slopes.tolist(), strict=True)
        ]

    def saved(self, propagation: Propagation, keys: dict[object, int]) -> Calibration:
        """`keys` numbers the inputs of the whole study, so that sensors which share one still do when reloaded."""
        deviations = self._deviations()
        sources = [source for source in inputs_of(*deviations) if source.u]
        effects = {s: self.fit.weights @ [propagation.component(point, s) for point in deviations] for s in sources}
        components = []
        for source in sources:
            if source.ensemble is None:
                components.append(_component(str(keys.setdefault(source, len(keys))), source, effects[source].tolist()))
        for ensemble in dict.fromkeys(source.ensemble for source in sources if source.ensemble):
            components += _uncorrelated(ensemble, effects, keys.setdefault(ensemble, len(keys)))
        dof = self.fit.dof if math.isfinite(self.fit.dof) else None
        return self.curve.model_copy(
            update={"covariance": self.fit.covariance.tolist(), "dof": dof, "components": components}
        )


def _component(key: str, source: Input, effect: list[float]) -> Component:
    name = "scatter" if source.name == "readings" else source.name
    dof = source.dof if math.isfinite(source.dof) else None
    return Component(
        key=key, name=name, description=source.description, distribution=source.distribution, dof=dof, effect=effect
    )


def _uncorrelated(ensemble: Ensemble, effects: dict[Input, np.ndarray], key: int) -> list[Component]:
    """Correlated inputs, such as the reference's own fit, as independent ones of the same joint effect."""
    nothing = np.zeros_like(next(iter(effects.values())))
    combined = np.array([effects.get(member, nothing) for member in ensemble.members]).T @ square_root(
        ensemble.correlation
    )
    source = Input("reference fit", 0.0, 1.0, dof=ensemble.members[0].dof, description="of the reference's calibration")
    return [_component(f"{key}.{i}", source, effect) for i, effect in enumerate(combined.T.tolist())]
