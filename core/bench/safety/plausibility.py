"""Are a heater's sensors telling the truth? Its loops' keys say which they are, whether or not the loops are closed.

All of this belongs to the scan loop's thread.
"""

from collections.abc import Mapping, Sequence

from thermobench.core.bench.control.output import Output
from thermobench.core.bench.safety.liveliness import STILL, Liveliness
from thermobench.core.bench.safety.response import FLOOR, ResponseWatch
from thermobench.core.config.bench import BenchConfig
from thermobench.core.numbers import with_unit
from thermobench.core.quality import FRESH
from thermobench.core.units import Unit, unit

POWER_FACTOR = 2.0  # by which a measured power may differ from V²/R
POWER_SCANS, POWER_SECONDS = 3, 2.0  # for which it must do so


class Scan:
    """The fresh values of one scan, by name."""

    def __init__(self, t: float, columns: Mapping[str, int], values: Sequence[float], quality: Sequence[int]) -> None:
        self.t, self._columns, self._values, self._quality = t, columns, values, quality

    def get(self, channel: str) -> float | None:
        column = self._columns[channel]
        return self._values[column] if self._quality[column] == FRESH else None


class HeaterWatch:
    def __init__(self, config: BenchConfig, output: Output) -> None:
        self._config, self.output = config, output
        self._highest = output.settings.power(output.highest)
        self._loop = _loop_of(config, output.name, "heater")
        self._power_loop = _loop_of(config, output.name, "power")
        self._response = self._new_response()
        self._liveliness = Liveliness()  # it also looks while the heater is off
        self._averaged: Mapping[str, Sequence[str]] | None = None
        self._groups: list[dict[str, Unit]] = []  # of sensors that should agree
        self._last_power = 0.0
        self._wrong_power: list[float] = []  # the times of the scans in a row that showed it

    def _new_response(self) -> ResponseWatch:
        return ResponseWatch(self.output.settings.heat_capacity or 1.0, self._highest)

    @property
    def is_testing(self) -> bool:
        return self._response.is_testing

    def forget(self) -> None:
        self._response, self._wrong_power = self._new_response(), []

    def review(self, scan: Scan, targets: Mapping[str, float], averaged: Mapping[str, Sequence[str]]) -> str | None:
        """The reason to trip. `targets` are those of the closed loops, and `averaged` the sensors of each mean."""
        power = self.output.settings.power(self.output.value)
        before, self._last_power = self._last_power, power
        if averaged is not self._averaged and self._loop:  # a sensor was excluded or calibrated, so readings step
            self._averaged, self._groups = (
                averaged,
                _alike(self._config, self._config.loop[self._loop].channel, averaged),
            )
            self.forget()
        channel = self._config.loop[self._loop].channel if self._loop else None
        if channel and (reading := scan.get(channel)) is not None:
            self._liveliness.add(reading)
        if not (self.output.state and self.output.state.on):
            self.forget()
            return None
        if power and self._liveliness.is_stuck:
            return f"{channel} has stood still to its last digit for {STILL} scans; check whether it is stuck"
        return (
            self._review_power(scan, min(before, power), max(before, power))
            or (self._review_spread(scan) if power else None)
            or self._review_response(scan, power, targets)
        )

    def _review_power(self, scan: Scan, least: float, most: float) -> str | None:
        """The supply may have been at either of these powers while the meter read."""
        if self._power_loop is None:
            return None
        channel = self._config.loop[self._power_loop].channel
        if (reading := scan.get(channel)) is None:
            return None
        shown = unit(self._config.channel[channel].shown_unit)
        watts, floor = reading * shown.factor, FLOOR * self._highest
        if not least or least / POWER_FACTOR - floor <= watts <= most * POWER_FACTOR + floor:
            self._wrong_power = []
            return None
        self._wrong_power.append(scan.t)
        if len(self._wrong_power) < POWER_SCANS or scan.t - self._wrong_power[0] < POWER_SECONDS:
            return None
        return (
            f"{channel} read {with_unit(f'{reading:.3g}', shown.text)}, but {self.output.shown()} gives {most:.3g} W; "
            f"check the leads of its voltage and current, and output.{self.output.name}.resistance"
        )

    def _review_spread(self, scan: Scan) -> str | None:
        for group in self._groups:
            kelvins = {
                name: own.to_si(reading) for name, own in group.items() if (reading := scan.get(name)) is not None
            }
            if not kelvins:
                continue
            warmest, coldest = max(kelvins, key=kelvins.__getitem__), min(kelvins, key=kelvins.__getitem__)
            if (apart := kelvins[warmest] - kelvins[coldest]) > self._config.safety.spread:
                return (
                    f"{coldest} read {apart:.1f} K less than {warmest} on the same heated part; "
                    "check whether one has come off, is reversed or is stuck"
                )
        return None

    def _review_response(self, scan: Scan, power: float, targets: Mapping[str, float]) -> str | None:
        if self._loop is None:
            return None
        channel, per_kelvin = self._config.loop[self._loop].channel, self._config.per_kelvin(self._loop)
        reading, zero = scan.get(channel), _zero_of(self._config, self._loop, scan)
        if reading is None or zero is None:
            return None
        error = (targets[self._loop] - reading) / per_kelvin if self._loop in targets else None
        harmless = (self.output.settings.safe_power or 0.0) if error is None else 0.0
        if fault := self._response.add(scan.t, zero + reading / per_kelvin, power, error, harmless):
            return f"{channel} {fault}; check whether its sensors have come off, are reversed or are stuck"
        return None


def _loop_of(config: BenchConfig, output: str, kind: str) -> str | None:
    loops = (name for name, loop in config.loop.items() if loop.output == output and config.loop_kind(name) == kind)
    return next(loops, None)


def _zero_of(config: BenchConfig, loop: str, scan: Scan) -> float | None:
    """The temperature in K that a loop's channel is counted from: for a follower, that of its leader's part."""
    settings = config.loop[loop]
    if settings.follows is None or config.is_temperature(settings.channel):
        return 0.0
    leader = _loop_of(config, settings.follows, "heater")
    if leader is None or (beneath := scan.get(config.loop[leader].channel)) is None:
        return None
    return beneath / config.per_kelvin(leader)


def _alike(config: BenchConfig, channel: str, averaged: Mapping[str, Sequence[str]]) -> list[dict[str, Unit]]:
    """Groups of the sensors behind a channel that should agree: those of each mean, and those of one interlock."""
    behind = [name for name in config.behind(channel) if config.is_temperature(name)]
    means = [averaged[name] for name in behind if averaged.get(name)]
    in_means = {name for each in behind if each in config.formulas for name in config.formulas[each].averaged}
    excluded = in_means - {name for mean in means for name in mean}
    guarded = [[name for name in each.channels if name in behind and name not in excluded] for each in config.interlock]
    return [{name: unit(config.channel[name].shown_unit) for name in group} for group in [*means, *guarded]]
