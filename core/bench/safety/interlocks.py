"""What trips the gate: a limit passed, a sensor or an instrument lost, too long on the front input.

Scans tell what is wrong, and the clock tells for how long. All of this belongs to the scan loop's thread.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from thermobench.core.bench.control.output import Output
from thermobench.core.config.bench import BenchConfig
from thermobench.core.numbers import duration, with_unit
from thermobench.core.quality import FRESH, HELD, QUALITIES

_FRONT = "the meter was on the other input"


@dataclass(frozen=True)
class _Interlock:
    spans: Mapping[str, tuple[float, float]]  # by channel
    when: Mapping[str, float]  # it holds only while one of these channels is past its level
    delay: float


class Interlocks:
    def __init__(self, config: BenchConfig, outputs: Sequence[Output]) -> None:
        self._config, self._safety, self._outputs = config, config.safety, outputs
        self._column = {name: i for i, name in enumerate(config.channel)}
        self._interlocks = [
            _Interlock(
                {name: config.interlock_span(interlock, name) for name in interlock.channels},
                {name: config.value_on(name, "when", level) for name, level in interlock.when.items()},
                interlock.delay,
            )
            for interlock in config.interlock
        ]
        # Where there are heaters, it is they that the interlocks' sensors guard; a bath beside them needs none.
        self._needing_sensors = [output for output in outputs if output.settings.is_heater] or outputs
        self._past_since: dict[tuple[int, str], float] = {}
        self._lost: dict[str, str] = {}  # sensors, in words, and their quality
        self._since: dict[str, float] = {}  # when each of those, and each other lasting trouble, began
        self._past_limit: str | None = None
        self.on_front = False  # and so unable to read what guards the outputs

    @property
    def danger(self) -> str | None:
        """What stands against switching anything on."""
        alarms = [f"{each.name}: {each.state.alarm}" for each in self._outputs if each.state and each.state.alarm]
        return self._past_limit or next(iter([*alarms, *self._lost, *self._silent()]), None)

    @property
    def is_counting(self) -> bool:
        """Something is lost, and will trip unless a scan finds it again."""
        return any(trouble != _FRONT for trouble in self._since)

    @property
    def grace_ends(self) -> float | None:
        since = self._since.get(_FRONT)
        return None if since is None else since + self._safety.front_grace

    def _silent(self) -> list[str]:
        return [
            f"no answer from the instrument of {each.name}" for each in self._outputs if not each.instrument.connected
        ]

    def review(
        self, t: float, values: Sequence[float], quality: Sequence[int], controlled: Sequence[str]
    ) -> str | None:
        """After a scan: the reason to trip, if there is one. `controlled` names each closed heater loop's channel."""
        armed = {index: each for index, each in enumerate(self._interlocks) if self._is_armed(each, values, quality)}
        self._past_limit = self._review_limits(t, armed, values, quality)
        lost, on_front = {}, False
        for group in [*(list(each.spans) for each in armed.values()), *([channel] for channel in controlled)]:
            best = min(quality[self._column[name]] for name in group)
            if best == HELD:
                on_front = True
            elif best != FRESH:
                lost[f"no reading of {', '.join(group)}"] = QUALITIES[best]
        self._lost, self.on_front = lost, on_front
        return self._past_limit or self.overdue(t, bool(controlled))

    def overdue(self, now: float, controlled: bool, slack: float = 0.0) -> str | None:
        """The trouble that has lasted too long while an output was live, or `controlled` by a heater's loop."""
        allowed = {}
        if controlled or any(output.is_live for output in self._outputs):
            allowed = dict.fromkeys([*self._lost, *self._silent()], self._safety.lost_after)
        if self.on_front and (controlled or any(output.is_live for output in self._needing_sensors)):
            allowed[_FRONT] = self._safety.front_grace
        self._since = {trouble: self._since.get(trouble, now) for trouble in allowed}
        for trouble, seconds in allowed.items():
            if now - self._since[trouble] >= seconds + slack:
                quality = f" ({self._lost[trouble]})" if trouble in self._lost else ""
                return f"{trouble}{quality} for {duration(seconds)}"
        return None

    def _is_armed(self, interlock: _Interlock, values: Sequence[float], quality: Sequence[int]) -> bool:
        levels = [(self._column[name], level) for name, level in interlock.when.items()]
        return not levels or any(quality[column] != FRESH or abs(values[column]) > level for column, level in levels)

    def _review_limits(
        self, t: float, armed: Mapping[int, _Interlock], values: Sequence[float], quality: Sequence[int]
    ) -> str | None:
        reason, before, self._past_since = None, self._past_since, {}
        for index, interlock in armed.items():
            for name, (low, high) in interlock.spans.items():
                value = values[self._column[name]]
                if quality[self._column[name]] != FRESH or low <= value <= high:
                    continue
                self._past_since[index, name] = since = before.get((index, name), t)
                if reason is None and t - since >= interlock.delay:
                    reason = past_limit(name, value, low, high, self._config.channel[name].shown_unit)
        return reason


def past_limit(name: str, value: float, low: float, high: float, unit: str) -> str:
    side, limit = ("below", low) if value < low else ("above", high)
    return f"{name} read {with_unit(f'{value:.5g}', unit)}, {side} {with_unit(f'{limit:g}', unit)}"
