"""Whether the room is fit for a plan's readings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from thermobench.core.numbers import with_unit

if TYPE_CHECKING:
    from thermobench.core.run.run import Run


@dataclass(frozen=True)
class AmbientLimit:
    """In the channel's own unit."""

    channel: str
    unit: str
    low: float
    high: float
    swing: float = math.inf  # from the lowest to the highest, over the whole plan

    def left(self, seen: Mapping[str, Sequence[float]]) -> tuple[float, float]:
        """The range that remains, after the lowest and the highest so far."""
        lowest, highest = seen.get(self.channel, (math.inf, -math.inf))
        return max(self.low, highest - self.swing), min(self.high, lowest + self.swing)

    def allows(self, value: float, seen: Mapping[str, Sequence[float]]) -> bool:
        low, high = self.left(seen)
        return low - 1e-9 <= value <= high + 1e-9

    def span(self, seen: Mapping[str, Sequence[float]]) -> str:
        return with_unit("{:.4g} to {:.4g}".format(*self.left(seen)), self.unit)


class AmbientWatch:
    def __init__(self, run: "Run") -> None:
        self._run = run
        self._t, self._values = math.nan, dict[str, float]()

    def breach(self, limits: Sequence[AmbientLimit], t: float, seen: dict[str, list[float]]) -> tuple[str, str] | None:
        """The channel that is outside in the scan at `t`, and a sentence on it. If none is, `seen` takes them in."""
        if limits and t != self._t:
            self._t, self._values = t, {}
            for row in self._run.read(t - 1e-6, t + 1e-6).values:
                self._values = dict(zip(self._run.config.channel, row.tolist(), strict=True))
        known = {limit: value for limit in limits if math.isfinite(value := self._values.get(limit.channel, math.nan))}
        for limit, value in known.items():
            if not limit.allows(value, seen):
                shown = with_unit(f"{value:.4g}", limit.unit)
                return limit.channel, f"{limit.channel} is at {shown}, outside {limit.span(seen)}"
        for limit, value in known.items():
            both = [value, *seen.get(limit.channel, ())]
            seen[limit.channel] = [min(both), max(both)]
        return None
