"""One shot's window and line, and whether they can be trusted."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thermobench.core.errors import InputError, at
from thermobench.core.methods.hot_wire.bends import Warming
from thermobench.core.methods.hot_wire.curve import LEAST_READINGS, LineFit, LogTimeCurve, Span, slope_of
from thermobench.core.methods.hot_wire.plateau import WELL_BEFORE, Plateau, PlateauVerdict
from thermobench.core.methods.hot_wire.shots import Shot
from thermobench.core.methods.hot_wire.study import WireStudy
from thermobench.core.results.reduction import Check

_CONSTANT = 1e-4
_LEAST_RISE = 3.0
_STRAIGHT = 0.99
_AT_REST = 0.005  # of the slope
_MOVED = 1.5  # the factor by which each end of the window is moved, to see what depends on it
_POWER_PARTS = 4
_LEAST_WARMING = 5e-4  # a kelvin; a linear R(θ) and a falling diffusivity bow the trace too


@dataclass(frozen=True)
class PhaseFit:
    """The heating or the cooling, with its line."""

    curve: LogTimeCurve
    plateau: Plateau
    line: LineFit
    verdict: PlateauVerdict
    automatic: bool

    @classmethod
    def fit(
        cls, curve: LogTimeCurve, window: Span | None, edge: float | None, timing: float, warming: Warming
    ) -> "PhaseFit":
        plateau = Plateau(curve, edge, timing, warming)
        with at("window"):
            line = curve.straight(window or plateau.window)
        if line.slope <= 3 * line.u or line.rise < 1e-3:
            doing = "heating: the temperature does not rise" if curve.heated is None else "cooling: it does not fall"
            raise InputError(f"there is no {doing} from {line.window[0]:g} to {line.window[1]:g} s")
        return cls(curve, plateau, line, plateau.judge(line), window is None)

    def slope_with(self, window: Span, late: float = 0.0) -> float:
        """With another window, or had the start been later."""
        rows = self.curve.rows(window)
        t = self.curve.t[rows]
        if len(t) < LEAST_READINGS or t[0] == t[-1]:
            return self.line.slope
        return slope_of(self.curve.abscissa(t - min(late, t[0] / 2)), self.curve.y[rows])

    @cached_property
    def window_u(self) -> float:
        """Relative. The distance from the plateau, or what moving either end inward does if that is more."""
        start, end = self.line.window
        factor = min(_MOVED, (end / start) ** (1 / 3))
        moved = [self.slope_with(window) for window in ((start * factor, end), (start, end / factor))]
        return max(self.verdict.u, max(abs(slope / self.line.slope - 1) for slope in moved) / math.sqrt(3))


def _warming(study: WireStudy, shot: Shot) -> Warming:
    """From the specimen's slope, if that is given, against a rough λ. No slope is trusted to better than a third."""
    given = study.specimen.conductivity_slope
    if given is None:
        return Warming()
    per_kelvin = given.si
    if not study.specimen.slope_is_relative:
        curve, later = shot.heating, slice(len(shot.heating.t) // 8, None)
        power = study.power_per_length.si if study.power_per_length else 0.0
        if study.wire and shot.watts is not None:
            power = float(shot.watts.mean()) / study.wire.length.si
        per_kelvin *= 4 * math.pi * slope_of(curve.x[later], curve.y[later]) / power
    return Warming(per_kelvin, math.hypot(per_kelvin / 3, _LEAST_WARMING))


class ShotAnalysis:
    def __init__(self, study: WireStudy, shot: Shot, window: Span | None) -> None:
        self.study, self.shot = study, shot
        t, specimen = shot.heating.t, study.specimen
        step = float(t[-1] - t[-2])
        if window and (window[1] > t[-1] + 3 * step or window[0] < t[0] - 3 * step):
            raise InputError(
                f"window: {window[0]:g} to {window[1]:g} s is outside the heating, which has readings from "
                f'{t[0]:.4g} to {t[-1]:.4g} s; move it inside, or write "auto"'
            )
        self._thickness = min(slab.si for slab in specimen.thickness) if specimen.thickness else None
        self._stated_edge = None
        if self._thickness and specimen.diffusivity:
            self._stated_edge = self._thickness**2 / (4 * specimen.diffusivity.si)
        self.warming = _warming(study, shot)
        self.heating = PhaseFit.fit(shot.heating, window, self._stated_edge, shot.timing, self.warming)
        self.cooling: PhaseFit | None = None
        try:
            if shot.cooling is None:
                raise InputError("the trace has no cooling half; record one, or give heating_time")
            self.cooling = PhaseFit.fit(shot.cooling, window, None, shot.timing, self.warming)
        except InputError as error:
            if study.use != "heating":
                raise InputError(f"use: {error}") from None

    @property
    def used(self) -> list[PhaseFit]:
        halves: dict[str, list[PhaseFit | None]] = {
            "heating": [self.heating],
            "cooling": [self.cooling],
            "both": [self.heating, self.cooling],
        }
        return [half for half in halves[self.study.use] if half]

    @property
    def level(self) -> bool:
        return all(half.verdict.level for half in self.used)

    @cached_property
    def power_drift(self) -> tuple[float, float]:
        """Relative: how far the power moves over the window, and how much of that noise could explain."""
        if (watts := self.shot.watts) is None:
            return 0.0, 0.0
        rows = self.heating.line.rows
        x, power = self.shot.heating.x[rows], watts[rows] / watts[rows].mean()
        noise = float(np.std(np.diff(power))) / math.sqrt(2)
        found: list[tuple[float, float]] = [
            (abs(slope_of(x, power)) * np.ptp(x), 2 * noise * np.ptp(x) / (x.std() * math.sqrt(len(x))))
        ]
        # A trend would miss a hump.
        cuts = np.searchsorted(x, np.linspace(x[0], x[-1], _POWER_PARTS + 1)[1:-1])
        parts = [part for part in np.split(power, cuts) if len(part)]
        found.append((np.ptp([part.mean() for part in parts]), 3 * noise / math.sqrt(min(map(len, parts)))))
        drift, by_noise = max(found, key=lambda pair: pair[0] - pair[1])
        return float(drift), float(by_noise)

    @cached_property
    def initial(self) -> float | None:
        """The temperature just before the start."""
        t, celsius = self.shot.rest
        return float(celsius[t >= t[-1] - 20].mean()) if len(t) else None

    @property
    def power_effect(self) -> float:
        """A change of power moves the whole rise so far, and not only that within the window."""
        line = self.heating.line
        whole = line.level - (float(self.shot.heating.y[0]) if self.initial is None else self.initial)
        return self.power_drift[0] * max(whole / line.rise, 1.0)

    @cached_property
    def specimen_drift(self) -> tuple[float, float, str] | None:
        """What the specimen's own drift does to the slope, the uncertainty of that, and how it is known."""
        line, shot = self.heating.line, self.shot
        t, x = shot.heating.t[line.rows], shot.heating.x[line.rows]
        before, celsius = shot.rest
        recent = before >= -max(line.window[1], 60.0)
        if recent.sum() >= LEAST_READINGS and np.ptp(before[recent]) >= 10:
            before, celsius = before[recent], celsius[recent]
            drift, scale = slope_of(before, celsius), slope_of(x, t) / line.slope
            u = float(np.std(celsius - drift * before) / before.std()) / math.sqrt(len(before))
            if u * scale < _AT_REST or not shot.earlier:
                return drift * scale, u * scale, f"it drifted by {6e4 * drift:+.1f} mK/min before the start"
        if not shot.earlier:
            return None
        left = np.zeros_like(t)
        for other in shot.earlier:
            since = t + shot.began - other.began
            share = 1.0 if other.watts is None or shot.watts is None else other.watts.mean() / shot.watts.mean()
            left += share * np.log(since / (since - other.duration))
        last = shot.earlier[-1]
        pause = shot.began - last.began - last.duration
        return slope_of(x, left), 0.0, f"by calculation, from shot {last.name} that ended {pause:.0f} s before"

    @cached_property
    def diffusivity(self) -> float | None:
        """From the intercept. Any contact resistance makes it too large."""
        wire, line = self.study.wire, self.heating.line
        if wire is None or self.initial is None:
            return None
        exponent = (line.intercept - self.initial) / line.slope + np.euler_gamma
        return wire.radius**2 / 4 * math.exp(exponent) if abs(exponent) < 30 else None

    def checks(self, point: str) -> Iterator[Check]:
        for half in self.used:
            prefix = "cooling_" if half is self.cooling else ""
            line = half.line
            yield Check(f"{prefix}plateau", point, bool(half.verdict.level), half.verdict.detail)
            detail = f"R² = {line.r_squared:.6f}, scatter {1e3 * line.scatter:.2g} mK; the limit is {_STRAIGHT}"
            yield Check(f"{prefix}straight_line", point, line.r_squared >= _STRAIGHT, detail)
        rise = min(half.line.rise for half in self.used)
        detail = f"{rise:.2f} K across the window; it takes {_LEAST_RISE:g} K"
        if rise < _LEAST_RISE:
            detail += f", or {math.ceil(10 * _LEAST_RISE / rise) / 10:g} times the power"
        yield Check("temperature_rise", point, rise >= _LEAST_RISE, detail)
        if self._stated_edge or self.heating.plateau.model_fits:
            yield self._edge(point)
        if self.shot.watts is not None:
            drift, by_noise = self.power_drift
            detail = f"it moves by {100 * drift:.4f} % over the window; the limit is {100 * _CONSTANT:g} %"
            yield Check("power_constant", point, drift <= _CONSTANT + by_noise, detail)
            yield self._intact(point)
        if self.specimen_drift:
            effect, u, how = self.specimen_drift
            detail = f"{how}, which is {100 * effect:+.2f} % of the slope; the limit is {100 * _AT_REST:g} %"
            if _AT_REST < abs(effect) <= _AT_REST + 2 * u:
                detail += f", and this is known only to {200 * u:.2g} %"
            is_known = abs(effect) <= 10 * _AT_REST  # past that, the noise that would excuse it is a fault itself
            yield Check("specimen_at_rest", point, is_known and abs(effect) <= _AT_REST + 2 * u, detail)

    def _edge(self, point: str) -> Check:
        end = self.heating.line.window[1]
        if self.cooling and self.study.use != "heating":
            end = self.shot.duration + self.cooling.line.window[1]
        seen = self.heating.plateau.edge
        known = [(t, how) for t, how in ((self._stated_edge, "as stated"), (seen, "as the trace shows")) if t]
        if not known:
            detail = f"no edge shows in the trace's {self.shot.duration:.0f} s; specimen.diffusivity would test it"
            return Check("before_edge", point, True, detail)
        edge, how = min(known)
        detail = f"the window ends at {end / edge:.2f} of d²/(4a) = {edge:.3g} s, {how}; the limit is {WELL_BEFORE}"
        return Check("before_edge", point, end <= WELL_BEFORE * edge, detail)

    def _intact(self, point: str) -> Check:
        shot, line = self.shot, self.heating.line
        if shot.broke:
            return Check("wire_intact", point, False, f"the wire broke, at about {shot.duration:.4g} s")
        later = slice(line.rows.start, None)
        steps = np.abs(np.diff(shot.heating.y[later] - line.slope * shot.heating.x[later]))
        worst = int(steps.argmax())
        if steps[worst] > 12 * np.median(steps) + 0.05 * line.slope:
            when = shot.heating.t[later][worst + 1]
            detail = f"its resistance jumps by {steps[worst]:.2g} K at {when:.4g} s: a break or a loose contact"
            return Check("wire_intact", point, False, detail)
        return Check("wire_intact", point, True, "its resistance has no jump")
