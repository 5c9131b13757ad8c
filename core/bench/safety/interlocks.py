"""What switches the heaters off: a limit passed, a sensor lost, an alarm, too long on the front input."""

from collections.abc import Sequence

from thermobench.core.bench.control.output import Output
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.channels import in_unit
from thermobench.core.numbers import duration, with_unit
from thermobench.core.quality import FRESH, HELD, QUALITIES


class Interlocks:
    def __init__(self, config: BenchConfig, outputs: Sequence[Output]) -> None:
        self._safety, self._outputs = config.safety, outputs
        self._column = {name: i for i, name in enumerate(config.channel)}
        self._units = {name: channel.shown_unit for name, channel in config.channel.items()}
        self._interlocks = [
            (
                interlock,
                {name: interlock.span(self._units[name]) for name in interlock.channels},
                {self._column[name]: in_unit(name, at, self._units[name]) for name, at in interlock.when.items()},
            )
            for interlock in config.interlock
        ]
        self._past_since: dict[tuple[int, str], float] = {}
        self._since: dict[object, float] = {}  # when each lasting condition began
        self.danger: str | None = None  # what stands against heating, as of the last scan
        self.on_front = False  # and so unable to read what guards the heaters
        self.grace_ends: float | None = None

    def review(
        self, t: float, values: Sequence[float], quality: Sequence[int], controlled: Sequence[str]
    ) -> str | None:
        """The reason to trip, if there is one. `controlled` names the channel of each closed heater loop."""
        heating = any(output.heating for output in self._outputs) or bool(controlled)
        armed = [
            index
            for index, (_, _, levels) in enumerate(self._interlocks)
            if not levels or any(quality[i] != FRESH or abs(values[i]) > level for i, level in levels.items())
        ]
        groups = [tuple(self._interlocks[index][0].channels) for index in armed]
        at_once = self._past_limit(t, armed, values, quality) or next((o.fault for o in self._outputs if o.fault), None)
        lasting: dict[object, tuple[str, float]] = {}
        self.on_front = False
        for group in [*groups, *((channel,) for channel in controlled)]:
            best = min(int(quality[self._column[name]]) for name in group)
            if best == HELD:
                self.on_front = True
            elif best != FRESH:
                lasting[group] = (f"no reading of {', '.join(group)} ({QUALITIES[best]})", self._safety.lost_after)
        for output in self._outputs:
            if output.settings.is_heater and not output.instrument.connected:
                lasting[output] = (f"no answer from the supply of {output.name}", self._safety.lost_after)
        self.danger = at_once or next((reason for reason, _ in lasting.values()), None)
        if self.on_front:
            lasting["front"] = ("the meter was on the other input", self._safety.front_grace)
        self._since = {key: self._since.get(key, t) for key in lasting if heating}
        self.grace_ends = self._since["front"] + self._safety.front_grace if "front" in self._since else None
        for key, since in self._since.items():
            reason, allowed = lasting[key]
            if t - since >= allowed:
                return at_once or f"{reason} for {duration(allowed)}"
        return at_once

    def _past_limit(
        self, t: float, armed: Sequence[int], values: Sequence[float], quality: Sequence[int]
    ) -> str | None:
        reason, before, self._past_since = None, self._past_since, {}
        for index in armed:
            interlock, spans, _ = self._interlocks[index]
            for name, (low, high) in spans.items():
                value, shown = values[self._column[name]], self._units[name]
                if quality[self._column[name]] != FRESH or low <= value <= high:
                    continue
                self._past_since[index, name] = since = before.get((index, name), t)
                if reason is None and t - since >= interlock.delay:
                    side, limit = ("above", high) if value > high else ("below", low)
                    reason = f"{name} read {with_unit(f'{value:.5g}', shown)}, {side} {with_unit(f'{limit:g}', shown)}"
        return reason
