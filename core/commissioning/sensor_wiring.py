"""Which thermometers are reversed, swapped or off their place, from how each answered the pulses."""

import statistics
from collections.abc import Iterator, Mapping, Sequence

from thermobench.core.commissioning.findings import Finding, Verdict
from thermobench.core.commissioning.pulse import CLEAR, Pulse, Rise
from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import first_few
from thermobench.core.units import ZERO_CELSIUS, unit

_ANSWERS = 0.25  # of the largest rise of a pulse, from which a sensor counts as answering it
_UNLIKE = 0.4  # of that rise, by which two sensors of one part may differ
_LEAST_RISE = 0.03  # K; a smaller largest rise tells nothing
_APART, _MIRRORED = 5.0, 3.0  # K: from the other sensors at rest, and from their mirror image about the junction


def thermometers(config: BenchConfig) -> list[str]:
    """Those that are scanned, without the sensors inside baths and furnaces."""
    baths = {output.instrument for output in config.output.values() if not output.is_heater}
    scanned = (name for name in config.stored if config.channel[name].kind in ("rear", "instrument"))
    return [name for name in scanned if config.is_temperature(name) and config.channel[name].instrument not in baths]


def kelvins_in(config: BenchConfig, channel: str) -> float:
    return unit(config.channel[channel].shown_unit).factor


class SensorWiring:
    """`signs` is +1 for each output whose pulse warms, and -1 for a bath that was set lower."""

    def __init__(self, config: BenchConfig, pulses: Mapping[str, Pulse], signs: Mapping[str, float]) -> None:
        self._config, self._pulses, self._signs = config, pulses, signs
        self._rises = {output: self._rises_in(output) for output in pulses}
        self._largest = {
            output: max((abs(rise.value) for rise in rises.values() if rise.is_clear), default=0.0)
            for output, rises in self._rises.items()
        }
        self._telling = [output for output in pulses if self._largest[output] >= _LEAST_RISE]
        self._sensors = [name for name in thermometers(config) if all(name in self._rises[each] for each in pulses)]
        self.reversed = self._find_reversed()
        self._groups = self._find_groups()
        self._typical = {name: self._most_typical(members) for name, members in self._groups.items()}
        self._misplaced = self._find_misplaced()

    def _rises_in(self, output: str) -> dict[str, Rise]:
        found = {}
        for name in thermometers(self._config):
            if rise := self._pulses[output].rise(name):
                factor = kelvins_in(self._config, name)
                found[name] = Rise(self._signs[output] * factor * rise.value, factor * rise.u)
        return found

    def _part(self, output: str, sensor: str) -> float:
        """Of the largest rise, and 0 where it may be chance."""
        rise = self._rises[output][sensor]
        return rise.value / self._largest[output] if rise.is_clear and output in self._telling else 0.0

    def _answered(self, sensor: str) -> list[str]:
        return [output for output in self._telling if abs(self._part(output, sensor)) >= _ANSWERS]

    def sound_sensors(self, output: str) -> list[str]:
        """Those that rose with it as far as any, or nearly, and have no fault."""
        sound = (name for name in self._sensors if name not in self.reversed and name not in self._misplaced)
        return [name for name in sound if self._part(output, name) >= 1 - _UNLIKE]

    def _find_reversed(self) -> dict[str, str]:
        found = dict(self._mirrored_at_rest())
        for sensor in self._sensors:
            strongest = max(self._answered(sensor), key=lambda each: abs(self._part(each, sensor)), default=None)
            if strongest and self._part(strongest, sensor) < 0:
                found[sensor] = f"It moved {-self._rises[strongest][sensor].value:.2g} K the wrong way with {strongest}"
        return found

    def _mirrored_at_rest(self) -> Iterator[tuple[str, str]]:
        """This shows also where no pulse reaches a couple, unless its junction is at the bench's own temperature."""
        first, config = next(iter(self._pulses.values())), self._config
        celsius = {
            name: unit(config.channel[name].shown_unit).to_si(mean) - ZERO_CELSIUS
            for name in self._sensors
            if (mean := first.mean_before(name)) is not None
        }
        for name, own in celsius.items():
            channel, usual = config.channel[name], statistics.median(celsius.values())
            junction = channel.fixed_junction if channel.function == "thermocouple" else None
            is_apart = abs(own - usual) > _APART and not self._answered(name)
            if junction is not None and is_apart and abs(2 * junction - own - usual) < _MIRRORED:
                yield name, f"At rest it read {own:.1f} °C, and most others {usual:.1f} °C"

    def _find_groups(self) -> dict[str, list[str]]:
        """The sensors that should answer alike, by what they are of: those of each mean, and of a loop's interlock."""
        config = self._config
        groups = {name: list(formula.averaged) for name, formula in config.formulas.items()}
        for name, loop in config.loop.items():
            behind = config.behind(loop.channel) if config.loop_kind(name) == "heater" else []
            for interlock in config.interlock if config.is_temperature(loop.channel) else ():
                guarded = [each for each in interlock.channels if each in behind]
                groups[loop.channel] = max(groups.get(loop.channel, []), guarded, key=len)
        own = {name: [each for each in members if each in self._sensors] for name, members in groups.items()}
        return {name: own[name] for name in sorted(own, key=lambda name: -len(own[name])) if len(own[name]) > 1}

    def _are_alike(self, one: str, other: str) -> bool:
        """Whichever way round each is connected."""
        for output in self._telling:
            first, second = self._rises[output][one], self._rises[output][other]
            apart = abs(abs(first.value) - abs(second.value))
            if apart > _UNLIKE * self._largest[output] and apart > CLEAR * max(first.u, second.u):
                return False
        return True

    def _most_typical(self, members: Sequence[str]) -> str:
        """In a tie, that which answers the heaters that a loop holds it with, and no others."""
        config = self._config

        def fitness(sensor: str) -> tuple[int, float]:
            loops = (loop for loop in config.loop.values() if sensor in config.behind(loop.channel))
            own = {loop.output for loop in loops}
            heaters = (output for output in self._telling if config.output[output].is_heater)
            as_expected = sum((1 if each in own else -1) * abs(self._part(each, sensor)) for each in heaters)
            return sum(self._are_alike(sensor, other) for other in members), as_expected

        return max(members, key=fitness)

    def _find_misplaced(self) -> dict[str, str]:
        """With the group that each should be like."""
        homes: dict[str, str] = {}
        for group, members in self._groups.items():
            homes = dict.fromkeys(members, group) | homes
        return {name: home for name, home in homes.items() if not self._are_alike(name, self._typical[home])}

    def _partners(self, sensor: str) -> list[str]:
        """Those that answer as this one should, and should or may answer as it does."""
        grouped = {name for members in self._groups.values() for name in members}
        wanted = [name for name in self._sensors if self._are_alike(name, self._typical[self._misplaced[sensor]])]
        misplaced = [name for name in wanted if name in self._misplaced]
        crossed = [name for name in misplaced if self._are_alike(sensor, self._typical[self._misplaced[name]])]
        return crossed or [name for name in wanted if name not in grouped and self._answered(sensor)]

    def _behaviour(self, sensor: str) -> str:
        return f"{sensor} answers {' and '.join(self._answered(sensor)) or 'no pulse'}"

    def findings(self) -> Iterator[Finding]:
        for output in self._pulses:
            yield self._answering(output)
        for name in thermometers(self._config):
            if name not in self._sensors:
                yield Finding(name, "reading", Verdict.FAULT, "It gave too few fresh readings; check its connection.")
        yield from self._places()
        for name, why in self.reversed.items():
            yield Finding(name, "polarity", Verdict.FAULT, f"{why}, so it is REVERSED; swap its two wires.")
        if right := [name for name in self._sensors if self._answered(name) and name not in self.reversed]:
            yield Finding("thermometers", "polarity", Verdict.CONFIRMED, f"Right for {_listed(right)}.")
        if unseen := [name for name in self._sensors if not self._answered(name) and name not in self.reversed]:
            yield Finding("thermometers", "polarity", Verdict.NOT_TRIED, f"No pulse reached {_listed(unseen)}.")
        yield from self._loops()

    def _answering(self, output: str) -> Finding:
        if answering := [name for name in self._sensors if output in self._answered(name)]:
            detail = f"{_listed(answering)} moved, by up to {self._largest[output]:.2g} K."
            return Finding(output, "sensors that answer", Verdict.MEASURED, detail)
        detail = "No thermometer moved clearly. It is not connected, none lies near it, or the pulse was too small."
        return Finding(output, "sensors that answer", Verdict.NOT_TRIED, detail)

    def _places(self) -> Iterator[Finding]:
        named = set[str]()
        for name, home in self._misplaced.items():
            partners = self._partners(name)
            if name in named:
                continue
            should = f"the rest of {home} {self._behaviour(self._typical[home]).partition(' ')[2]}"
            if len(partners) == 1:
                named.add(partner := partners[0])
                inputs = " and ".join(str(self._config.channel[each].source) for each in (name, partner))
                detail = f"They seem SWAPPED: {self._behaviour(name)}, and {self._behaviour(partner)}; check {inputs}."
                yield Finding(f"{name} and {partner}", "place", Verdict.FAULT, detail)
            else:
                cause = f"SWAPPED with one of {_listed(partners)}" if partners else "off its place, or on another input"
                yield Finding(name, "place", Verdict.FAULT, f"{self._behaviour(name)}, but {should}; it seems {cause}.")
        faulty = {*self._misplaced, *named}
        tried = [name for name, members in self._groups.items() if self._answered(self._typical[name])]
        if alike := [name for name in tried if faulty.isdisjoint(self._groups[name])]:
            detail = f"Those of each of {_listed(alike)} answer alike. A swap between such sensors cannot show."
            yield Finding("thermometers", "place", Verdict.CONFIRMED, detail)

    def _loops(self) -> Iterator[Finding]:
        config = self._config
        for name, loop in config.loop.items():
            if loop.output not in self._pulses or config.loop_kind(name) == "power":
                continue
            rise, is_heater = self._pulses[loop.output].rise(loop.channel), config.loop_kind(name) == "heater"
            per_kelvin = config.per_kelvin(name) if is_heater else 1 / kelvins_in(config, loop.channel)
            kelvins = rise.value / per_kelvin if rise and rise.is_clear else 0.0
            moved, subject = f"{loop.channel} moved by {kelvins:+.2g} K with {loop.output}", f"loop {name}"
            kelvins *= self._signs[loop.output]
            if abs(kelvins) <= _ANSWERS / 2 * self._largest[loop.output]:
                verdict = Verdict.FAULT if is_heater and loop.output in self._telling else Verdict.NOT_TRIED
                detail = f"{loop.channel} did not clearly answer {loop.output}."
                yield Finding(subject, "direction", verdict, detail + self._answered_instead(loop.channel, loop.output))
            elif kelvins < 0:
                detail = f"{moved}, which is the wrong way, so the loop would run away; check its wires."
                yield Finding(subject, "direction", Verdict.FAULT, detail)
            else:
                yield Finding(subject, "direction", Verdict.CONFIRMED, f"{moved}.")

    def _answered_instead(self, channel: str, output: str) -> str:
        behind = [name for name in self._config.behind(channel) if name in self._sensors]
        others = {each for name in behind for each in self._answered(name) if self._config.output[each].is_heater}
        other = min(others - {output}, default="") if self._config.output[output].is_heater else ""
        return f" Its sensors answer {other}, so the two heaters may be EXCHANGED." if other else ""


def _listed(names: Sequence[str]) -> str:
    return first_few(names, 40)
