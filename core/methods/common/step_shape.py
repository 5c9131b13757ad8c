"""The levels and times of a recorded step, read from the curve itself so that no model of it is assumed."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from thermobench.core.errors import InputError
from thermobench.core.methods.common.trace import Floats, Trace
from thermobench.core.uncertainty.fit import least_squares
from thermobench.core.uncertainty.model import Input, Node, Step, as_node, limits
from thermobench.core.uncertainty.type_a import independent_count, sample

_FEWEST = 12
_FEWEST_TO_FIT = 6
_TOO_LATE = "the response had begun before the step; check step_at, or start the stretch earlier"


def _noise(t: Floats, y: Floats) -> float:
    """Of one reading: from how far each lies off the chord of its neighbours, less the few where the curve bends."""
    share = (t[1:-1] - t[:-2]) / (t[2:] - t[:-2])
    off = np.abs(y[1:-1] - (1 - share) * y[:-2] - share * y[2:]) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return float(np.quantile(off, 0.68))


def _resolution(y: Floats) -> float:
    """The last digit of readings so coarse that they repeat."""
    return float(np.diff(np.unique(y)).min()) if np.mean(np.diff(y) == 0) > 0.2 else 0.0


class StepShape:
    """A falling step is turned over inside, so that `_y` always rises. Times count from the step."""

    def __init__(self, trace: Trace, step_at: float) -> None:
        self.t = t = trace.t - step_at
        if (count := int(np.sum(t > 0))) < _FEWEST:
            raise InputError(f"'{trace.name}' has {count} readings after the step, and it takes {_FEWEST} or more")
        rough = np.median(trace.kelvin[-max(count // 10, 3) :]) - np.median(trace.kelvin[: max(len(t) - count, 3)])
        self.sign = math.copysign(1.0, rough)
        self._y = self.sign * trace.kelvin
        self._digit = _resolution(self._y) if rough else 0.0
        self.noise = max(_noise(t, self._y), self._digit / math.sqrt(12))
        if abs(rough) <= 5 * self.noise:
            raise InputError(
                f"'{trace.name}' shows no step: it ends {abs(rough):.2g} K from where it began, with a noise of "
                f"{self.noise:.2g} K; take a stretch from before the step until it has settled"
            )
        self._width = min(int((100 * self.noise / rough) ** 2), count // 20) | 1
        self._smooth = self._smoothed(self._width)
        self._high: Node = as_node(float(np.median(self._y[-max(count // 10, 3) :])))
        self._low: Node = self._high - abs(float(rough))
        for _ in range(3):  # the levels and the flat parts that give them depend on each other
            early, late = self._first_above(0.1), self._first_above(0.9)
            self.before, self.after = self._flat_start(early), self._tail(late)
            self._low = self._mean(self.before, "initial readings")
            self.creep = self._creep((t[late] - t[early]) / math.log(9))
            self._high = self._mean(self.after, "final readings") + self.sign * self.creep
        if (last := len(t) - count - 1 - self._width // 2) > 0 and self._smooth[last] > self._level(0.1).value:
            raise InputError(_TOO_LATE)
        self.initial, self.final = self.sign * self._low, self.sign * self._high
        self.size = self._high.value - self._low.value

    def _smoothed(self, width: int) -> Floats:
        smooth: Floats = uniform_filter1d(self._y, width, mode="reflect")
        return smooth

    def _level(self, fraction: float) -> Node:
        return (1 - fraction) * self._low + fraction * self._high

    def _first_above(self, fraction: float) -> int:
        above = (self._smooth >= self._level(fraction).value) & (self.t > 0)
        if not above.any():
            raise InputError("the temperature is still changing at the end; record until it has settled")
        return max(int(np.argmax(above)), 1)

    def _flat_start(self, early: int) -> slice:
        """Up to the last reading that is no further on than the mean of those before it."""
        if (before := int(np.sum(self.t <= 0))) >= _FEWEST:
            return slice(before // 2, before)
        y = self._y[:early] - self._y[0]
        return slice(0, int(np.flatnonzero(y <= np.cumsum(y) / np.arange(1, early + 1))[-1]) + 1)

    def _tail(self, late: int) -> slice:
        """The last quarter of the time after 90 %."""
        first = int(np.searchsorted(self.t, 0.25 * self.t[late] + 0.75 * self.t[-1]))
        return slice(min(first, len(self.t) - 4), len(self.t))

    def _mean(self, part: slice, name: str) -> Node:
        found = sample(self._y[part])
        floor = max(self.noise / math.sqrt(found.count), self._digit / math.sqrt(12))
        u, dof = (found.u, found.dof) if found.u > floor else (floor, math.inf)
        # Turned back, so that the budget shows the temperature that was read.
        return self.sign * Input(name, self.sign * found.mean, u, "°C", dof=dof, stated=f"{found.count} readings")

    def _creep(self, time_constant: float) -> Node:
        """What is still to come after the tail, if it goes on as a first-order lag would."""
        t, y = self.t[self.after], self._y[self.after]
        fit = least_squares(np.vander(t - t.mean(), 2), y - y.mean())
        slope, u = float(fit.coefficients[0]), fit.scatter * float(np.linalg.norm(fit.weights[0]))
        rest = self.sign * slope * time_constant
        row = limits("creep", rest, "K", "the change still to come", f"±{abs(rest):.2g} K")
        row.value = rest if abs(slope) > 3 * u else 0.0
        return row

    def time_to(self, fraction: float) -> Step:
        reach = min(max(10 * self.noise, 0.02 * self.size), 0.07 * self.size)
        crossing = self._crossing(self._smooth, self._first_above(fraction), self._level(fraction), reach)[0]
        return Step(f"time to {100 * fraction:.3g} %", crossing, "s")

    def _crossing(self, smooth: Floats, index: int, level: Node, reach: float) -> tuple[Node, float]:
        """When the curve passes the level just before `index`, and its slope there."""
        far = np.flatnonzero(np.abs(smooth - level.value) > reach)
        first, last = far[far < index].max(initial=-1) + 1, far[far >= index].min(initial=len(smooth))
        fitted = self._fitted(slice(first, last), index, level.value) if last - first >= _FEWEST_TO_FIT else None
        time, slope, scatter = fitted or self._interpolated(smooth, index, level.value)
        return time + (level - level.value - scatter) / slope, slope

    def _fitted(self, part: slice, index: int, level: float) -> tuple[Node, float, Input] | None:
        """By a parabola through the readings near the level."""
        x, y = self.t[part] - self.t[index], self._y[part] - level
        fit = least_squares(np.vander(x, 3), y, self.noise)
        roots = [root.real for root in np.roots(fit.coefficients) if not root.imag and x[0] <= root.real <= x[-1]]
        if not roots:
            return None
        root = float(min(roots, key=abs))
        u = fit.scatter * float(np.linalg.norm(np.array([root**2, root, 1.0]) @ fit.weights))
        u *= math.sqrt(len(fit.residuals) / independent_count(fit.residuals))
        scatter = Input("scatter", 0.0, u, "K", dof=fit.dof, description=f"of {len(x)} readings about the crossing")
        return as_node(self.t[index] + root), float(2 * fit.coefficients[0] * root + fit.coefficients[1]), scatter

    def _interpolated(self, smooth: Floats, index: int, level: float) -> tuple[Node, float, Input]:
        """Between two readings. The change of slope on either side tells how wrong a straight line may be."""
        around = slice(max(index - 2, 0), index + 2)
        slopes = np.diff(smooth[around]) / np.diff(self.t[around])
        interval = float(self.t[index] - self.t[index - 1])
        slope = float(smooth[index] - smooth[index - 1]) / interval
        if not slope:
            raise InputError(_TOO_LATE)
        share = min(max((level - smooth[index - 1]) / (slope * interval), 0.0), 1.0)
        bend = min(float(np.abs(slopes / slope - 1).max()), 1.0)
        half_width = interval * bend * (max(share, 1 - share) if bend > 0.5 else 0.25)
        sampling = limits("sampling", half_width, "s", f"between readings {interval:.3g} s apart")
        scatter = Input("scatter", 0.0, self.noise, "K", description="of the readings about the crossing")
        return float(self.t[index - 1] + share * interval) + sampling, slope, scatter

    def _quiet(self, band: float) -> tuple[Floats, float]:
        """Smoothed so that noise alone does not leave the band, over half the rise at most; and the noise left."""
        rise = self._first_above(0.9) - self._first_above(0.1)
        width = min(int((8 * self.noise / band) ** 2), rise // 2) | 1
        return self._smoothed(width), self.noise / math.sqrt(width)

    def resolves(self, band: float) -> bool:
        return 4 * self._quiet(band)[1] <= band

    def _last_outside(self, smooth: Floats, band: float) -> int:
        return int(np.flatnonzero(np.abs(smooth - self._high.value) > band).max(initial=0))

    def settles_at(self, band: float) -> Step | None:
        """From when it stays within the band about the final temperature. None if the record does not show that."""
        smooth, noise = self._quiet(band)
        if (last := self._last_outside(smooth, band)) >= self.after.start:
            return None
        edge = self._high + math.copysign(band, smooth[last] - self._high.value)
        time, slope = self._crossing(smooth, last + 1, edge, min(10 * self.noise, 0.6 * band))
        # A swing that only just leaves the band, or only just does not, moves the time by a whole half period.
        doubt = 3 * noise
        jump = max(abs(self.t[self._last_outside(smooth, band + d)] - self.t[last]) for d in (-doubt, doubt))
        if jump > 4 * doubt / abs(slope) + self.t[last + 1] - self.t[last]:
            time = time + limits("near miss", float(jump), "s", "another swing comes within the noise of the band")
        return Step("time to the band", time, "s")

    def overshoot(self) -> Node | None:
        """None where it does not stand out of the noise."""
        peak = float(self._smooth.max())
        noise = self.noise / math.sqrt(self._width)
        if peak - self._high.value <= max(5 * noise, 2 * abs(self.creep.value), 1e-6 * self.size):
            return None
        # The highest of many noisy readings lies above the curve, by up to about twice the noise.
        return self.sign * Input("peak", self.sign * peak, 2 * noise, "°C", description="furthest reading") - self._high

    def time_constant(self) -> Node:
        """Of a first-order lag, from the rise, so that a dead time does not enter."""
        early, middle, late = (self.time_to(fraction) for fraction in (0.1, 1 - 1 / math.e, 0.9))
        whole = (late - early) / math.log(9)
        apart = (middle.value - early.value) / (1 + math.log(0.9)) - whole.value
        return whole + limits("shape", apart, "s", "how far the curve is from a first-order lag")
