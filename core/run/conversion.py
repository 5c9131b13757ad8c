"""From raw scans to each channel's value and quality. It happens on reading, so the raw record is never altered."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.formula import Formula
from thermobench.core.quality import FRESH, HELD, OVERLOAD
from thermobench.core.run.corrections import Correction
from thermobench.core.run.meter_corrections import MeterCorrections
from thermobench.core.sensors.calibration import BY_RESISTANCE, Calibration
from thermobench.core.store.scans import Codes, Floats, Scans
from thermobench.core.units import ZERO_CELSIUS, Unit, unit

# Works in place on the values and qualities of all channels, a row a scan.
_Stage = Callable[[Floats, Codes], None]


def _rescale(values: Floats, source: Unit, target: Unit) -> Floats:
    same = (source.factor, source.offset) == (target.factor, target.offset)
    return values if same else target.from_si(source.to_si(values))


def _selector(columns: Sequence[int]) -> slice | NDArray[np.intp]:
    """A slice where they are neighbours, which numpy takes without a copy."""
    if list(columns) == list(range(columns[0], columns[-1] + 1)):
        return slice(columns[0], columns[-1] + 1)
    return np.array(columns)


class Converter:
    """Values come out in each channel's own unit, NaN where there is none."""

    def __init__(
        self,
        config: BenchConfig,
        calibrations: Mapping[str, Calibration],
        excluded: Collection[str] = (),
        corrections: Mapping[str, Mapping[str, Correction]] | None = None,
    ) -> None:
        """`corrections` are by channel, and then by their kind."""
        self.config, self.calibrations, self.corrections = config, calibrations, corrections or {}
        self.column = {name: i for i, name in enumerate(config.channel)}
        self.formulas = {name: self._without(formula, excluded) for name, formula in config.formulas.items()}
        self.averaged = {name: formula.averaged for name, formula in self.formulas.items()}
        self._stored = _selector([self.column[name] for name in config.stored])
        for name, calibration in calibrations.items():
            require_suitable(config, name, calibration)
        self._stages = self._stages_in_order(config.order)
        self.as_corrected = MeterCorrections(config).applied

    def _stages_in_order(self, names: Sequence[str]) -> list[_Stage]:
        """Channels that convert alike share one call, which is what makes a single scan cheap."""
        depths: dict[str, int] = {}
        alike: dict[tuple[int, object], list[str]] = {}
        for name in names:
            depths[name] = 1 + max((depths[other] for other in self.config.needs(name)), default=0)
            alike.setdefault((depths[name], self._likeness(name)), []).append(name)
        return [stage for key in sorted(alike, key=itemgetter(0)) for stage in self._stages_for(alike[key])]

    def _without(self, formula: Formula, excluded: Collection[str]) -> Formula:
        left = [name for name in formula.averaged if name not in excluded]
        if len(left) in (0, len(formula.averaged)):
            return formula
        units = {name: self.unit_of(name) for name in left}
        return Formula(f"mean({', '.join(left)})", units, formula.unit, self.config.kinds)

    def unit_of(self, name: str) -> Unit:
        channel = self.config.channel.get(name)
        return unit(channel.shown_unit) if channel else self.config.constant[name].own_unit

    def convert(self, raw: Scans, only: Collection[str] | None = None) -> Scans:
        """With `only`, the channels that those do not need are spared the work, and come out as NaN."""
        raw, stages, spared = self.as_corrected(raw), self._stages, []
        if only is not None:
            needed = set(only)
            for name in reversed(self.config.order):
                needed.update(self.config.needs(name) if name in needed else ())
            stages = self._stages_in_order([name for name in self.config.order if name in needed])
            spared = [column for name, column in self.column.items() if name not in needed]
        values = np.full((len(raw.t), len(self.column)), np.nan)
        quality = np.zeros(values.shape, np.uint8)
        values[:, self._stored] = np.where(raw.quality <= HELD, raw.values, np.nan)
        quality[:, self._stored] = raw.quality
        with np.errstate(all="ignore"):
            for stage in stages:
                stage(values, quality)
        if spared:
            values[:, spared] = np.nan
        return Scans(raw.t, raw.utc, values, quality)

    def _likeness(self, name: str) -> object:
        channel = self.config.channel[name]
        if channel.formula or self._replaces_sensor(name):
            return name
        return (channel.thermometer, channel.junction, channel.raw_unit, channel.shown_unit)

    def _replaces_sensor(self, name: str) -> bool:
        return name in self.calibrations and self.calibrations[name].by_resistance

    def _stages_for(self, names: list[str]) -> list[_Stage]:
        first, columns = self.config.channel[names[0]], [self.column[name] for name in names]
        stages = [self._calculate(names[0])] if first.formula else []
        held_in = self.formulas[names[0]].unit if first.formula else unit(first.raw_unit)
        if first.thermometer and not first.by_meter:
            stages.append(self._thermometer(names[0], columns))
            held_in = unit("°C")
        corrected = [name for name in names if name in self.calibrations and not self._replaces_sensor(name)]
        stages += [self._calibrate(name, held_in) for name in corrected]
        stages += [self._correct_offset(name, held_in) for name in names if name in self.corrections]
        shown = unit(first.shown_unit)

        rows, is_rescaled = _selector(columns), held_in != shown

        def finish(values: Floats, quality: Codes) -> None:
            block = values[:, rows]
            if is_rescaled:
                values[:, rows] = block = _rescale(block, held_in, shown)
            if not math.isfinite(np.add.reduce(block, axis=None)):  # outside the sensor's range
                quality[:, rows] = np.where(np.isnan(block), np.maximum(quality[:, rows], OVERLOAD), quality[:, rows])

        return [*stages, finish] if first.thermometer or is_rescaled else stages

    def _calculate(self, name: str) -> _Stage:
        formula, column = self.formulas[name], self.column[name]
        used = {other: (self.column[other], self.unit_of(other)) for other in formula.names if other in self.column}
        constants = {other: self.config.constant[other].si for other in formula.names if other not in used}
        sources = [i for i, _ in used.values()]
        scales = [(other, i, own.factor, own.offset) for other, (i, own) in used.items()]

        def calculate_one(values: Floats, quality: Codes) -> None:
            """The recorder's case, where plain floats are ten times as quick."""
            operands, worst = constants.copy(), FRESH
            for other, i, factor, offset in scales:
                operands[other] = values.item(i) * factor + offset
                worst = max(worst, quality.item(i))
            try:
                value = float(formula.unit.from_si(formula.evaluate(operands)))
            except (ArithmeticError, TypeError):  # where an array would hold NaN
                value = math.nan
            if math.isfinite(value):
                values[0, column], quality[0, column] = value, worst
            else:
                values[0, column], quality[0, column] = math.nan, max(worst, OVERLOAD)

        def calculate(values: Floats, quality: Codes) -> None:
            if len(values) == 1:
                calculate_one(values, quality)
                return
            operands = {other: values[:, i] * factor + offset for other, i, factor, offset in scales}
            try:
                values[:, column] = formula.unit.from_si(formula.evaluate({**constants, **operands}))
            except (ArithmeticError, TypeError):  # in a part that has only constants
                values[:, column] = np.nan
            lost = ~np.isfinite(values[:, column])
            values[lost, column] = np.nan
            quality[:, column] = np.maximum(quality[:, sources].max(axis=1), lost * OVERLOAD)

        return calculate

    def _thermometer(self, name: str, columns: list[int]) -> _Stage:
        channel, holder = self.config.channel[name], self.config.junction_of(name)
        sensor = channel.thermometer
        assert sensor is not None
        to_celsius = self.calibrations[name].temperature if self._replaces_sensor(name) else sensor.temperature
        junction, rows = self.column.get(holder or ""), _selector(columns)
        fixed = (
            self.config.constant[holder].si - ZERO_CELSIUS if holder and junction is None else channel.fixed_junction
        )
        fixed_emf = float(sensor.signal(fixed or 0.0)) if channel.function == "thermocouple" else 0.0

        def convert(values: Floats, quality: Codes) -> None:
            signal = values[:, rows]
            if signal.size == 1 and math.isnan(signal.item()) and junction is None:
                return  # such as the one on the meter's other input
            if holder and junction is not None:
                celsius = _rescale(values[:, [junction]], self.unit_of(holder), unit("°C"))
                signal = signal + sensor.signal(celsius)
                quality[:, rows] = np.maximum(quality[:, rows], quality[:, [junction]])
            elif fixed_emf:
                signal = signal + fixed_emf
            values[:, rows] = to_celsius(signal)

        return convert

    def _correct_offset(self, name: str, held_in: Unit) -> _Stage:
        """After the calibration, which is of the thermometer and not of where it stands."""
        column = self.column[name]
        error = sum(each.error for each in self.corrections[name].values()) / held_in.factor

        def correct(values: Floats, quality: Codes) -> None:
            values[:, column] -= error

        return correct

    def _calibrate(self, name: str, held_in: Unit) -> _Stage:
        calibration, column, celsius = self.calibrations[name], self.column[name], unit("°C")

        def correct(values: Floats, quality: Codes) -> None:
            corrected = calibration.temperature(_rescale(values[:, column], held_in, celsius))
            values[:, column] = _rescale(corrected, celsius, held_in)

        return correct


def require_suitable(config: BenchConfig, name: str, calibration: Calibration) -> None:
    channel = config.channel[name]
    if (function := BY_RESISTANCE.get(calibration.fit)) and channel.function != function:
        kind = "platinum thermometer" if function == "platinum" else function
        raise InputError(f"the calibration of '{calibration.sensor}' is a {kind}'s, and '{name}' is not one")
    if not unit(channel.shown_unit).offset and not channel.thermometer:
        raise InputError(f"'{name}' is not a thermometer, so the calibration of '{calibration.sensor}' does not fit it")
