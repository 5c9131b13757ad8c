"""A captured stretch as model quantities, each with its budget down to the readings."""

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np
from numpy.typing import NDArray

from thermobench.core.errors import InputError
from thermobench.core.numbers import with_unit
from thermobench.core.quality import FRESH
from thermobench.core.results.captured import StoredHeat
from thermobench.core.run.run import Run
from thermobench.core.run.stored_heat import stored_heat
from thermobench.core.run.systematic_errors import SystematicErrors
from thermobench.core.run.wild_readings import WildReadings
from thermobench.core.sensors.sensor import Sensor
from thermobench.core.store.rows import State
from thermobench.core.store.scans import Floats
from thermobench.core.uncertainty.model import Input, Node, Step, correlate, correlation_of, mean, total
from thermobench.core.uncertainty.type_a import sample
from thermobench.core.units import unit

_ELSEWHERE = "their scatter is in that of the state as a whole"


def _added(rows: Sequence[Step]) -> float:
    return sum(row.value for row in rows)


def _mean(values: Floats) -> float:
    """On a stretch's few hundred values, a third of the cost of numpy's own."""
    return float(np.add.reduce(values)) / len(values)


class Stretch:
    """Only fresh readings count, and of those no wild one."""

    def __init__(self, run: Run, state: State, systematic: SystematicErrors, is_level: bool = False) -> None:
        self.name, self.start = state.name, state.start
        self._config, self._converter, self._systematic = run.config, systematic.converter, systematic
        self._resolution = partial(run.typed.resolution, start=state.start, stop=state.stop)
        self._run, self._state, self._with_scatter = run, state, True
        self._wild = WildReadings(self._converter, run.raw(state.start, state.stop), is_level)
        self._scans, self._raw = self._wild.scans, self._converter.as_corrected(self._wild.raw)
        self._fresh = self._scans.quality == FRESH
        self._quantities: dict[str, Step] = {}
        self._readings: dict[str, Input] = {}

    def without_scatter(self) -> "Stretch":
        quiet = copy(self)
        quiet._with_scatter, quiet._quantities, quiet._readings = False, {}, {}
        return quiet

    def stored_heat(self, power: str, beside: str) -> StoredHeat | None:
        keys = self._config.steady.heat_balance
        return (
            stored_heat(self._run, self._converter, self._state, self._scans, beside)
            if keys and keys.power == power
            else None
        )

    def thermometer(self, channel: str) -> Sensor | None:
        return self._config.channel[channel].thermometer

    def is_calibrated(self, channel: str) -> bool:
        if channel in self._converter.calibrations:
            return len(self._converter.calibrations[channel].coefficients) > 1  # an offset says nothing of the slope
        formula = self._converter.formulas.get(channel)
        thermometers = [name for name in formula.names if name in self._config.channel] if formula else []
        return (
            bool(thermometers)
            and not self._config.channel[channel].thermometer
            and all(map(self.is_calibrated, thermometers))
        )

    def has(self, channel: str) -> bool:
        return bool(self._is_fresh(channel).any())

    def trace(self, channels: Sequence[str]) -> Floats:
        rows = np.all([self._is_fresh(name) for name in channels], axis=0)
        if not rows.any():
            raise InputError(f"state '{self.name}' has no scan with fresh readings of {' and '.join(channels)}")
        return np.array([self._scans.t[rows], *(self._values(name, rows) for name in channels)])

    def wild(self, channel: str) -> list[tuple[float, float]]:
        scans, column = self._wild.with_wild, self._converter.column[channel]
        rows = (scans.quality[:, column] == FRESH) & ~self._is_fresh(channel)
        values = self._converter.unit_of(channel).to_si(scans.values[rows, column])
        return [*zip(scans.t[rows].tolist(), values.tolist(), strict=True)]

    def errors(self, channel: str, value: float) -> list[Step]:
        if not self._config.channel[channel].formula:
            return self._systematic.rows(channel, value, value)
        # Such as a current from a shunt: its relative errors, at this value.
        formula = self._converter.formulas[channel]
        means = {name: _mean(self._values(name)) for name in formula.names if name in self._config.channel}
        scale = value / _mean(self._values(channel))
        operands = {
            name: scale * means[name] + total(self.errors(name, scale * means[name]))
            if name in means
            else self._systematic.constant(name)
            for name in formula.names
        }
        result = formula.evaluate(operands)
        shown = self._config.channel[channel].shown_unit
        return [Step("formula", value * (result / result.value - 1), shown, formula.text)]

    def unseen_wander(self, reference: str, sensors: Sequence[str]) -> float:
        rows = np.all([self._is_fresh(name) for name in sensors], axis=0)
        if rows.sum() < 3 or self._is_fresh(reference)[rows].mean() > 0.9:
            return 0.0
        together = np.mean([self._values(name, rows) for name in sensors], axis=0)
        # Half the variance of successive differences is the sensors' noise; the rest is the bath's.
        return float(np.sqrt(max(together.var(ddof=1) - np.mean(np.diff(together) ** 2) / 2, 0.0)))

    def _is_fresh(self, name: str) -> NDArray[np.bool_]:
        return np.asarray(self._fresh[:, self._converter.column[name]])

    def _values(self, name: str, rows: NDArray[np.bool_] | None = None) -> Floats:
        """In SI units."""
        self._wild.report(name)
        values = self._scans.values[:, self._converter.column[name]][self._is_fresh(name) if rows is None else rows]
        if not len(values):
            raise InputError(f"state '{self.name}' has no fresh reading of '{name}'; exclude the state or the channel")
        return self._converter.unit_of(name).to_si(values)

    def quantity(self, channel: str) -> Step:
        if channel not in self._quantities:
            own = self._config.channel[channel]
            formula = self._derived(channel) if own.formula else self._measured(channel)
            self._quantities[channel] = Step(channel, formula, own.shown_unit, own.description)
        return self._quantities[channel]

    def signal(self, channel: str) -> Step:
        """A thermometer's resistance, before any curve."""
        own = self._config.channel[channel]
        if own.formula:
            formula = self._converter.formulas[channel]
            return Step("signal", self._evaluate(channel), formula.unit.text, formula.text)
        if own.function not in ("platinum", "thermistor"):
            raise InputError(f"'{channel}' is not a resistance thermometer; calibrate it with fit = \"correction\"")
        temperature = self.quantity(channel)
        slope = self._systematic.per_signal(own, temperature.value)
        return Step(channel, self._mean_signal(channel) + (temperature - temperature.value) / slope, own.raw_unit)

    def _mean_signal(self, name: str) -> float:
        own = unit(self._config.channel[name].raw_unit)
        return _mean(self._raw.values[:, self._config.stored.index(name)][self._is_fresh(name)]) * own.factor

    def _named(self, name: str) -> Node:
        return self.quantity(name) if name in self._config.channel else self._systematic.constant(name)

    def _evaluate(self, name: str) -> Node:
        formula = self._converter.formulas[name]
        result: Node = formula.evaluate({used: self._named(used) for used in formula.names})
        self._correlate_readings(formula.names)
        return result

    def _correlate_readings(self, names: Sequence[str]) -> None:
        """A heater's voltage and current fluctuate together, so their means are not independent (JCGM 100, 5.2.3)."""
        free = [name for name in names if (own := self._readings.get(name)) and own.u and not own.ensemble]
        together = [name for name in free if (self._is_fresh(name) == self._is_fresh(free[0])).all()]
        if len(together) > 1:
            covariance = np.cov([self._values(name) for name in together])
            correlate([self._readings[name] for name in together], correlation_of(covariance))

    def _corrections(self, name: str, value: float, signal: float) -> list[Step]:
        rows = self._systematic.rows(name, value, signal)
        if self._config.channel[name].kind == "manual" and (step := self._resolution(name)):
            rows.append(self._rounding(name, step))
        if holder := self._config.junction_of(name):
            channel, junction = self._config.channel[name], self._named(holder)
            ratio = self._systematic.per_signal(channel, value) / self._systematic.per_signal(channel, junction.value)
            rows.append(Step("junction", ratio * (junction - junction.value), "K", "reference junction"))
        return rows

    def _rounding(self, name: str, step: float) -> Step:
        """It does not average out, since a steady reading is rounded the same way in every round."""
        shown = unit(self._config.channel[name].shown_unit).difference
        error = self._systematic.within_limits(f"{name} rounding in {self.name}", "the display's last digit")
        described = f"last digit, {with_unit(f'{step:.3g}', shown.text)}"
        stated = with_unit(f"±{step / 2:.3g}", shown.text)
        return Step("resolution", step / 2 * shown.factor * error, shown.text, described, stated)

    def _measured(self, name: str) -> Node:
        values = self._values(name)
        rows = self._corrections(name, float(values.mean()), self._mean_signal(name))
        shown = self._config.channel[name].shown_unit
        value = float(values.mean()) - _added(rows)
        if not self._with_scatter:
            return Input(
                "readings", value, 0.0, shown, description=_ELSEWHERE, stated=f"{len(values)} readings"
            ) + total(rows)
        self._readings[name] = _type_a("readings", values, value, shown)
        return self._readings[name] + total(rows)

    def _derived(self, name: str) -> Node:
        channel = self._config.channel[name]
        result = self.signal(name) if channel.thermometer else self._evaluate(name)
        # The mean of a product is not quite the product of the means. The latter serves where the operands
        # were never fresh in one scan, as with one on the front input.
        value = float(self._values(name).mean()) if channel.thermometer or self.has(name) else result.value
        rows = self._corrections(name, value, result.value)
        slope = self._systematic.per_signal(channel, value)
        return slope * result + (value - slope * result.value - _added(rows)) + total(rows)

    def face(self, channel: str) -> Step:
        own = self._config.channel[channel]
        members = self._converter.formulas[channel].averaged if own.formula else []
        if len(members) < 2 or not set(members) <= set(self._config.stored):
            return self.quantity(channel)
        values, together = self._values(channel), self._is_fresh(channel)
        means = {name: _mean(self._values(name, together)) for name in members}
        indicated, causes = [], dict[str, list[Step]]()
        for name, value in means.items():
            rows = self._corrections(name, value, self._mean_signal(name))
            indicated.append(Input(name, value - _added(rows), 0.0, "°C", stated=f"{len(values)} readings"))
            for row in rows:
                causes.setdefault(row.name, []).append(row.renamed(name))
        centre = sum(means.values()) / len(means)
        furthest = max(abs(value - centre) for value in means.values())
        # The pattern over a face stays from state to state, so it is one input.
        pattern = self._systematic.within_limits(f"{channel} pattern", "where the face's mean lies within its spread")
        terms: list[Node | float] = [
            Step("readings", mean(indicated), "°C", f"mean of {len(members)} sensors"),
            # Of the face as a whole, because its sensors fluctuate together.
            _type_a("fluctuation", values, 0.0, "K") if self._with_scatter else 0.0,
            Step("spread", furthest * pattern, "K", "largest deviation over the face", f"±{furthest:.2g} K"),
            *(Step(cause, total(steps) / len(members), "K", steps[0].description) for cause, steps in causes.items()),
            *self._systematic.rows(channel, float(values.mean()), centre),
        ]
        return Step(channel, total(terms), own.shown_unit, own.description)


def _type_a(name: str, readings: Floats, value: float, shown: str) -> Input:
    found = sample(readings)
    stated = f"{found.count} readings" if found.count > 1 else "1 reading"
    if found.effective_count < found.count - 0.5:
        stated += f", {found.effective_count:.{int(found.effective_count < 3)}f} effective"
    return Input(name, value, found.u, shown, "normal", found.dof, "type A, over the stretch", stated)
