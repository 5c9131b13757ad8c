"""From readings to shots: each period of heating, timed from its start. Files and runs both come this way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from thermobench.core.errors import InputError
from thermobench.core.methods.hot_wire.curve import LEAST_READINGS, Floats, LogTimeCurve
from thermobench.core.methods.hot_wire.study import Wire, WireStudy
from thermobench.core.results.captured import Captured
from thermobench.core.uncertainty.model import Step
from thermobench.core.units import ZERO_CELSIUS

_LEAST_POWER = 1e-4  # W
_HEATING = 0.02  # of the highest power; less is a current for reading the temperature
_LEAST_CURRENT = 2e-4  # A, for a temperature at rest
_PLAUSIBLE = (-200.0, 1700.0)
_MOST_SHOTS = 100


@dataclass
class Shot:
    name: str
    heating: LogTimeCurve
    began: float  # on the clock of its record
    timing: float  # how far off that may be
    rest: tuple[Floats, Floats]  # the times before the start, and the temperatures at them
    cooling: LogTimeCurve | None = None
    volts: Floats | None = None
    amps: Floats | None = None
    sensing: float = 0.0  # the power before the start
    broke: bool = False
    errors: Callable[[str, float], list[Step]] | None = None  # a run's, by channel and reading
    earlier: list["Shot"] = field(default_factory=list)  # on the same clock

    @property
    def watts(self) -> Floats | None:
        return None if self.volts is None or self.amps is None else self.volts * self.amps

    @property
    def duration(self) -> float:
        return float(self.heating.t[-1])


def wire_celsius(wire: Wire, ohms: Floats) -> Floats:
    alpha, excess = wire.temperature_coefficient.si, ohms / wire.cold - 1
    with np.errstate(invalid="ignore"):
        celsius: Floats = 2 * excess / (alpha + np.sqrt(alpha**2 + 4 * wire.b * excess))
    return celsius


def wire_shots(wire: Wire, t: Floats, volts: Floats, amps: Floats, start: float | None, timed: bool) -> list[Shot]:
    """Where the first reading is already heated, `timed` says that the time counts from the start."""
    volts, amps = np.abs(volts), np.abs(amps)
    watts = volts * amps
    if len(t) < LEAST_READINGS:
        raise InputError(f"there are {len(t)} readings, and a fit needs {LEAST_READINGS}")
    highest = float(np.partition(watts, -LEAST_READINGS)[-LEAST_READINGS])
    if highest < _LEAST_POWER:
        if np.count_nonzero(volts > 0.5) >= LEAST_READINGS:
            raise InputError(
                "there is voltage but no current: the wire is broken, or the ammeter is not in the circuit"
            )
        raise InputError("there is no heating: the power never passes 0.1 mW; check the source and the leads")
    heated = np.r_[False, watts > _HEATING * highest, False]
    heated[1:-1] |= heated[:-2] & heated[2:]  # one lost reading does not end a shot
    shots: list[Shot] = []
    quiet = 0
    for on, off in np.flatnonzero(np.diff(heated)).reshape(-1, 2).tolist():
        if off - on < LEAST_READINGS + 4:
            continue
        if start is not None and not shots:
            began, timing = start, 0.0
        elif on:
            began, timing = float(t[on - 1] + t[on]) / 2, float(t[on] - t[on - 1]) / 2
        elif timed and t[0] >= 0 and t[-1] > 2 * t[0]:
            began, timing = 0.0, float(t[1] - t[0]) / 2
        else:
            mend = "count the time from the start, or give `start`" if timed else "take in some readings before it"
            raise InputError(f"it is heated from the first reading on, so its start is unknown; {mend}")
        # While the source switches, a voltage and a current do not belong together.
        rows = np.arange(on + 1 if on else 0, off - 1 if off < len(t) else off)
        rows = rows[(t[rows] > began) & (watts[rows] > _HEATING * highest)]
        if len(rows) < LEAST_READINGS:
            raise InputError(f"start: hardly any heating follows {began:g} s; correct it, or leave it out")
        celsius = wire_celsius(wire, volts[rows] / amps[rows])
        if not _PLAUSIBLE[0] < np.median(celsius[: len(rows) // 2]) < _PLAUSIBLE[1]:
            ohms = float(np.median(volts[rows] / amps[rows]))
            raise InputError(
                f"the wire reads {ohms:.4g} ohm, and it has {wire.cold:.4g} ohm at 0 °C; check [wire], the units "
                "of the columns, and that the wire is whole"
            )
        sound = (celsius > _PLAUSIBLE[0]) & (celsius < _PLAUSIBLE[1])
        before = np.arange(quiet + 1 if quiet else 0, max(on - 1, 0))
        before = before[amps[before] > _LEAST_CURRENT]
        rest = (t[before] - began, wire_celsius(wire, volts[before] / amps[before]))
        shot = Shot("", LogTimeCurve(t[rows[sound]] - began, celsius[sound]), began, timing, rest)
        shot.volts, shot.amps = volts[rows[sound]], amps[rows[sound]]
        shot.sensing = float(np.median(watts[before])) if len(before) else 0.0
        after = slice(off + 1, off + 4)
        open_circuit = (volts[after] > 0.5 * shot.volts[-1]) & (amps[after] < 0.05 * shot.amps[-1])
        shot.broke = bool(open_circuit.sum() >= 2 or not sound.all())
        shots.append(shot)
        quiet = off
        if len(shots) > _MOST_SHOTS:
            raise InputError(f"the power goes on and off more than {_MOST_SHOTS} times; look for a loose contact")
    if not shots:
        raise InputError(
            f"no heating lasts for {LEAST_READINGS + 4} readings; look for a broken wire or a loose contact"
        )
    return shots


def captured_shots(study: WireStudy, stretch: Captured) -> list[Shot]:
    if study.wire is None:
        raise InputError("a bench measures with a wire; give [study.wire]")
    t, volts, amps = stretch.trace([study.channels.voltage, study.channels.current])
    shots = wire_shots(study.wire, t, volts, amps, None, timed=False)
    name_shots(shots, stretch.name)
    for shot in shots:
        shot.errors = stretch.errors
    return shots


def name_shots(shots: Sequence[Shot], name: str) -> None:
    for number, shot in enumerate(shots, 1):
        shot.name = name if len(shots) == 1 else f"{name}.{number}".lstrip(".")


def needle_shot(study: WireStudy, t: Floats, kelvin: Floats) -> Shot:
    began = study.start or 0.0
    t, celsius = t - began, kelvin - ZERO_CELSIUS
    if np.count_nonzero(t > 0) < LEAST_READINGS or t[-1] < 2 * t[0]:
        raise InputError("too few readings follow the start; count the time from the start of heating, or give `start`")
    heated = study.heating_time or _switched_off(t[t >= 0], celsius[t >= 0])
    on, off = (t > 0) & (t <= heated), t > heated
    if on.sum() < LEAST_READINGS:
        raise InputError(f"there is no heating: the temperature rises for only {on.sum()} readings")
    cooling = LogTimeCurve(t[off] - heated, celsius[off], heated) if off.sum() >= LEAST_READINGS else None
    timing = float(np.median(np.diff(t))) / 2
    return Shot("", LogTimeCurve(t[on], celsius[on]), began, timing, (t[t <= 0], celsius[t <= 0]), cooling)


def _switched_off(t: Floats, celsius: Floats) -> float:
    """Cooling begins as heating did, upside down. This is the time at which the two match best."""
    width = max(len(t) // 200, 1)
    smooth = np.convolve(celsius, np.ones(width) / width, "valid")
    peak = int(smooth.argmax())
    fallen = np.flatnonzero(smooth[peak:] < smooth[peak] - 0.25 * (smooth[peak] - celsius[0]))
    if not len(fallen) or smooth[peak] <= celsius[0]:
        return float(t[-1])
    last = min(peak + int(fallen[0]) + width, len(t) - 1)
    first = max(min(peak, last - 2 * width), last - last // 5, 0)
    near = slice(max(2 * first - last - 5, 0), last + 5)
    for _ in range(2):  # coarsely, and then reading by reading
        step = max((last - first) // 60, 1)
        tried = np.arange(first, last + 1, step)
        undone = celsius[near] + np.interp(t[near] - t[tried, None], t, celsius - celsius[0], left=0.0)
        elapsed = t[near] - t[near].mean()
        misfit = undone.var(axis=1) - (undone @ elapsed) ** 2 / (elapsed @ elapsed) / len(elapsed)
        best = int(tried[misfit.argmin()])
        first, last = max(best - step, 0), min(best + step, len(t) - 1)
    return float(t[best])
