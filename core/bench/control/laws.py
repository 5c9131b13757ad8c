"""Control laws. Each is given the channel's error once a scan, and says what its output should be."""

from dataclasses import dataclass
from statistics import fmean
from typing import Protocol

from thermobench.core.config.bench import BenchConfig
from thermobench.core.units import unit

_REACH = 1.25  # how far from its nominal setting the supply of a wire may be taken, in power
_STILL_COMING = 0.1  # of its error, gained in one response time
_MOST_MADE_UP = 2.0  # times its target that a power loop may give by V²/R


@dataclass(frozen=True)
class Situation:
    t: float
    reading: float
    target: float
    output: float  # what it has been since the last scan, in its own unit
    leader: float  # the same for the heater that this loop follows, in W
    leader_next: float  # what that heater is about to be set to
    heaters_busy: bool  # a heater loop is still on its way
    leader_busy: bool = False  # and among them that of the heater that this loop follows


class Law(Protocol):
    load: float | None  # what it has learnt, so that it can carry on after a restart
    arrived: bool

    def step(self, now: Situation) -> float | None:
        """The output, before its limits, or None to leave it."""


class HeaterLaw:
    """Power = load + C × error / response.

    The load is observed: it is the power that was really applied, less what went into warming the plate. So the loop
    needs only the heat capacity C, cannot wind up at a limit, and comes to a new target without overshoot, which
    matters because an insulated plate takes hours to lose one.
    """

    def __init__(self, config: BenchConfig, name: str) -> None:
        loop = config.loop[name]
        self._output, self._response = config.output[loop.output], loop.response
        self._capacity = self._output.heat_capacity or 0.0
        leader = config.output[loop.follows].heat_capacity if loop.follows else None
        self._ratio = self._capacity / leader if leader else 0.0
        self._per_kelvin = config.per_kelvin(name)
        self._last: tuple[float, float] | None = None
        self.load: float | None = None
        self.arrived = False

    def step(self, now: Situation) -> float | None:
        kelvin, error = now.reading / self._per_kelvin, (now.target - now.reading) / self._per_kelvin
        own = self._output.power(now.output) - self._ratio * now.leader
        response = self._response
        if self.load is None:
            self.load = own  # taking over from the operator without a bump
        if self._last and (interval := now.t - self._last[0]) > 0:
            response = max(response, 4 * interval)
            stored = self._capacity * (kelvin - self._last[1]) / interval
            self.load += interval / response * (own - stored - self.load)
        self._last, self.arrived = (now.t, kelvin), abs(error) < 0.05
        watts = self.load + self._ratio * now.leader_next + self._capacity * error / response
        return self._output.for_power(max(watts, 0.0))


class PowerLaw:
    """Holds a measured power against the drift of the heater's and the leads' resistance."""

    def __init__(self, config: BenchConfig, name: str) -> None:
        loop = config.loop[name]
        self._output = config.output[loop.output]
        self._watts = unit(config.channel[loop.channel].shown_unit).factor
        self.load: float | None = None
        self.arrived = False

    def step(self, now: Situation) -> float | None:
        error = (now.target - now.reading) * self._watts
        self.arrived = abs(error) <= 0.01 * now.target * self._watts + 1e-3
        gain = 0.3 if self.arrived else 1.0  # part of a small error at a time, so that noise is not passed on
        watts = self._output.power(now.output) + gain * error
        # A shunt that reads nothing must not wind the supply up.
        return self._output.for_power(min(max(watts, 0.0), _MOST_MADE_UP * now.target * self._watts))


class BallastLaw:
    """Holds the power in a wire more finely than the supply can be set.

    The ballast takes out most of the wire's warming. For the rest, the errors are summed, so that the supply spends
    the right share of the time on each of two neighbouring steps.
    """

    def __init__(self, config: BenchConfig, name: str) -> None:
        loop = config.loop[name]
        self._output, self._response = config.output[loop.output], loop.response
        self._watts = unit(config.channel[loop.channel].shown_unit).factor
        self._target: float | None = None
        self._readings: list[float] = []
        self._since = self._demand = 0.0
        self.load: float | None = None
        self.arrived = False

    def step(self, now: Situation) -> float | None:
        nominal = now.target * self._watts
        if now.target != self._target:
            self._target, self._demand, self.arrived = now.target, nominal, False
        else:
            self._readings.append(now.reading * self._watts)
            if now.t - self._since < self._response or len(self._readings) < 2:
                return None
            # The first reading may be from before the last change.
            error = nominal - fmean(self._readings[1:])
            self.arrived = abs(error) <= 1e-3 * nominal
            # A broken wire reads no power, and that must not wind the supply up.
            self._demand = min(max(self._demand + error, nominal / _REACH), nominal * _REACH)
        self._since, self._readings = now.t, []
        return self._output.for_power(self._demand)


class BathLaw:
    """A bath regulates itself, so it is only trimmed: one step, then a wait until the rig has followed.

    The deadband lets it rest, since every step starts a new transient in the specimen.
    """

    def __init__(self, config: BenchConfig, name: str) -> None:
        self._loop = config.loop[name]
        self._kelvin = unit(config.channel[self._loop.channel].shown_unit).factor
        self._looked: tuple[float, float] | None = None  # when, and the error then
        self.load: float | None = None
        self.arrived = False

    def step(self, now: Situation) -> float | None:
        error = (now.target - now.reading) * self._kelvin
        self.arrived = abs(error) <= self._loop.deadband
        if self._looked is None:
            self._looked = now.t, error
        since, before = self._looked
        if self.arrived or now.heaters_busy or now.t - since < self._loop.response:
            return None
        self._looked = now.t, error
        # A slow bath is still on its way from the last step, and another would make it ring.
        is_coming = (before - error) * error > _STILL_COMING * error**2
        has_passed = before * error < 0
        return None if is_coming or has_passed else now.output + error / self._loop.share


def law_for(config: BenchConfig, name: str) -> Law:
    kind = config.loop_kind(name)
    if kind == "power" and config.output[config.loop[name].output].ballast:
        return BallastLaw(config, name)
    return HeaterLaw(config, name) if kind == "heater" else (PowerLaw if kind == "power" else BathLaw)(config, name)
