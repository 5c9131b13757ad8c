"""Trying the outputs, each only with consent: a supply's output key, a heater's pulse, and a bath's step."""

import math
from collections.abc import Mapping

import numpy as np

from thermobench.core.bench.control.output import changed_on_panel
from thermobench.core.commissioning.findings import AbandonedError, Notebook, Offer, Verdict
from thermobench.core.commissioning.pulse import Pulse
from thermobench.core.commissioning.sensor_wiring import SensorWiring, kelvins_in, thermometers
from thermobench.core.commissioning.trial_run import TrialRun
from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.numbers import duration
from thermobench.core.quality import FRESH
from thermobench.core.store.live import LiveView
from thermobench.core.store.requests import AcknowledgeAlarms, InjectFault, ResetInterlock
from thermobench.core.units import unit

_REST, _PULSE, _AFTER = 90.0, 180.0, 60.0  # seconds, where scans are quick
_SCANS_AT_REST = 12
_MOST_RISE = 1.0  # K, at which a pulse is ended early
_BATH_STEP = 2.0  # K
_KEY_POWER = 0.01  # of the safe power
_KEY_TIME = 300.0  # seconds for the operator to press it
_LEAST_CURRENT = 0.1  # of what was expected; less is an open circuit
_POWER_AGREES = 0.1
_MOST_POWER = 1.25  # of the safe power, which a resistance that is stated too high lets a heater pass
_NO_CONSENT = "The operator did not allow it."


def own_channels(config: BenchConfig, can: Mapping[str, Capabilities]) -> list[str]:
    """KEY=VALUE for channels that record what the outputs' instruments measure themselves."""
    changes = []
    for number, output in enumerate(config.output.values(), 1):
        quantities = can[output.instrument].quantities
        wanted = {"V": f"voltage{output.terminal}", "A": f"current{output.terminal}"}
        for shown, quantity in (wanted if output.is_heater else {"°C": "temperature"}).items():
            if quantity in quantities:
                table = f'{{ source = "{output.instrument}:{quantity}", unit = "{shown}" }}'
                changes.append(f"channel.{_own_channel(number, shown)}={table}")
    return changes


def _own_channel(number: int, shown: str) -> str:
    return f"output{number}_own_{ {'V': 'voltage', 'A': 'current', '°C': 'temperature'}[shown] }"


class OutputTrials:
    """`config` is that of the run, with `own_channels`."""

    def __init__(self, run: TrialRun, config: BenchConfig, can: Mapping[str, Capabilities], notebook: Notebook) -> None:
        self._can = can
        self._run, self._config, self._notebook, self._operator = run, config, notebook, notebook.operator
        self._stretch = max(_SCANS_AT_REST * config.bench.scan_period / _REST, 1.0)
        self._pulses: dict[str, Pulse] = {}
        self._signs: dict[str, float] = {}

    def _own(self, output: str, shown: str) -> str | None:
        name = _own_channel(list(self._config.output).index(output) + 1, shown)
        return name if name in self._config.channel else None

    def _heaters(self) -> list[str]:
        return [name for name, output in self._config.output.items() if output.is_heater]

    def try_keys(self) -> None:
        """One heater of each supply."""
        first = {self._config.output[name].instrument: name for name in reversed(self._heaters())}
        for name in reversed(first.values()):
            self._try_key(name)

    def _try_key(self, name: str) -> None:
        output, run, fact = self._config.output[name], self._run, "output key"
        watts = _KEY_POWER * output.power(output.safe_high)
        if not watts:
            self._notebook.note(output.instrument, fact, Verdict.NOT_TRIED, f"{name} has no safe power.")
            return
        if not self._operator.allows_heat(f"Switch {name} on at {watts:.2g} W, so that you can try the supply's key?"):
            self._notebook.note(output.instrument, fact, Verdict.NOT_TRIED, _NO_CONSENT)
            return
        with run.switched_on(name, output.for_power(watts), _KEY_TIME):
            if self._config.instrument[output.instrument].simulated:
                run.ask(InjectFault("panel", name))
            elif not self._operator.does(f"Press the key of {output.instrument} that switches {name} OFF."):
                self._notebook.note(output.instrument, fact, Verdict.NOT_TRIED, "The operator skipped it.")
                return
            view = run.wait(3 * self._config.bench.scan_period + 2, "Looking at the supply", lambda now: now.interlock)
        if (view.interlock or "").startswith(changed_on_panel(name)):
            detail = f"The driver noticed that {name} was switched off by hand, and the bench tripped."
            self._notebook.note(output.instrument, fact, Verdict.CONFIRMED, detail)
            run.ask(ResetInterlock())
            run.ask(AcknowledgeAlarms())
            run.forget_all_off()
        elif view.outputs[name].on:
            detail = f"The driver still read {name} as on. The key is locked, or the driver does not notice it."
            self._notebook.note(output.instrument, fact, Verdict.FAULT, detail)
        else:
            self._notebook.note(output.instrument, fact, Verdict.NOT_TRIED, f"Something else switched {name} off.")

    def give_pulses(self) -> None:
        """Baths come last, because they warm everything. What was found is judged even if the rest is abandoned."""
        try:
            for name in self._heaters():
                self._pulse_heater(name)
            for name in (name for name in self._config.output if name not in self._heaters()):
                self._step_bath(name)
        finally:
            if self._pulses:
                self._judge()

    def _pulse_heater(self, name: str) -> None:
        output, seconds = self._config.output[name], _PULSE * self._stretch
        watts = output.power(output.safe_high)
        question = f"Heat {name} with {watts:.3g} W, its safe power, for {duration(seconds)} or until a rise of 1 K?"
        if not watts:
            self._notebook.note(name, "pulse", Verdict.NOT_TRIED, "It has no safe power.")
        elif not self._operator.allows_heat(question):
            self._notebook.note(name, "pulse", Verdict.NOT_TRIED, _NO_CONSENT)
        else:
            self._pulse(name, output.safe_high, 1.0)

    def _step_bath(self, name: str) -> None:
        output, own, seconds = self._config.output[name], self._own(name, "°C"), _PULSE * self._stretch
        now = self._run.view().channels[own].value if own else None
        targets = [] if now is None else [round(now + step, 1) for step in (_BATH_STEP, -_BATH_STEP)]
        target = next((each for each in targets if output.low <= each <= output.high), None)
        ending, done = "stop it", "started and stopped"
        if not self._can[output.instrument].terminals[output.terminal - 1].can_stop:
            ending, done = "leave it at its safe set point", "and then its safe set point"
        if now is None or target is None:
            why = "Its temperature is not known." if now is None else f"At {now:.1f} °C it is outside its limits."
            self._notebook.note(name, "step", Verdict.NOT_TRIED, why)
        elif not self._operator.allows_heat(
            f"{name} is at {now:.1f} °C. Is it fit to run, with any liquid filled in? "
            f"Run it at {target:g} °C for {duration(seconds)}, and then {ending}?"
        ):
            self._notebook.note(name, "step", Verdict.NOT_TRIED, _NO_CONSENT)
        else:
            self._pulse(name, target, math.copysign(1.0, target - now))
            detail = f"It took {target:g} °C, {done}, and each was read back."
            self._notebook.note(name, "step", Verdict.CONFIRMED, detail)

    def _pulse(self, name: str, value: float, sign: float) -> None:
        run, config, seconds = self._run, self._config, _PULSE * self._stretch
        start = run.view().t
        before = run.wait(_REST * self._stretch, f"Reading the sensors before {name} is on").channels

        def is_enough(view: LiveView) -> bool:
            pairs = ((each, before[each].value, view.channels[each].value) for each in thermometers(config))
            moved = [abs(b - a) * kelvins_in(config, each) for each, a, b in pairs if a is not None and b is not None]
            return max(moved, default=0.0) >= _MOST_RISE or not view.outputs[name].on or bool(self._excess(name, view))

        with run.switched_on(name, value, seconds):
            view = run.wait(seconds, f"{name} is ON", is_enough)
        run.require_no_all_off()
        if not view.outputs[name].on:
            raise AbandonedError(f"{name} was switched off during its pulse, so nothing more was switched on")
        if excess := self._excess(name, view):
            self._notebook.note(name, "pulse", Verdict.FAULT, excess)
            return
        run.wait(_AFTER * self._stretch, f"{name} is off again")
        scans = run.scans(start)
        values = np.where(scans.quality == FRESH, scans.values, np.nan)
        self._pulses[name] = Pulse(scans.t, dict(zip(config.channel, values.T, strict=True)), *run.last_period_on(name))
        self._signs[name] = sign

    def _excess(self, name: str, view: LiveView) -> str:
        """What to tell of a heater that takes more than its safe power."""
        output = self._config.output[name]
        volts, amperes = (own and view.channels[own].value for own in (self._own(name, "V"), self._own(name, "A")))
        if not isinstance(volts, float) or not isinstance(amperes, float) or amperes <= 0:
            return ""
        ohms, safe = volts / amperes - (output.ballast or 0.0), output.power(output.safe_high)
        if amperes**2 * ohms <= _MOST_POWER * safe:
            return ""
        return (
            f"It took {amperes**2 * ohms:.3g} W, and its safe power is {safe:.3g} W, so the pulse was ended. It has "
            f"{ohms:.3g} ohm, where {output.resistance:g} ohm is stated; mend that, or check which heater this is."
        )

    def _judge(self) -> None:
        wiring = SensorWiring(self._config, self._pulses, self._signs)
        for finding in wiring.findings():
            self._notebook.note(**vars(finding))
        for name in filter(self._pulses.__contains__, self._heaters()):
            if (watts := self._measure_load(name)) is not None:
                self._compare_power(name, watts)
                self._measure_heat_capacity(name, watts, wiring.sound_sensors(name))
        self._withhold_offers()

    def _withhold_offers(self) -> None:
        """Where a heater does not move what it should, the values that were measured may be another heater's."""
        notebook, loops = self._notebook, self._config.loop
        faults = {(each.subject, each.fact) for each in notebook.findings if each.verdict == Verdict.FAULT}
        miswired = [name for name in loops if faults & {(f"loop {name}", "direction"), (loops[name].channel, "power")}]
        if miswired and (own := [each for each in notebook.offers if each.table == "output"]):
            notebook.offers[:] = [each for each in notebook.offers if each not in own]
            detail = f"None is offered for config.toml until the wiring of the loop {miswired[0]} is mended."
            notebook.note("heaters", "measured values", Verdict.CAUTION, detail)

    def _measure_load(self, name: str) -> float | None:
        """Returns the power in the heater, or None if no current flowed."""
        output, pulse = self._config.output[name], self._pulses[name]
        volts, amperes = (own and pulse.mean_while_on(own) for own in (self._own(name, "V"), self._own(name, "A")))
        if not isinstance(volts, float) or not isinstance(amperes, float):
            self._notebook.note(name, "resistance", Verdict.NOT_TRIED, "The supply gave no voltage and current.")
            return output.power(output.safe_high)
        measured = f"The supply gave {volts:.4g} V and {amperes:.4g} A"
        if amperes < _LEAST_CURRENT * output.to_terminal(output.safe_high) / output.circuit:
            mend = "check its leads, its cut-out, its terminal and the resistance that is stated"
            self._notebook.note(name, "resistance", Verdict.FAULT, f"{measured}, so hardly any current; {mend}.")
            return None
        if (ohms := volts / amperes - (output.ballast or 0.0)) < _LEAST_CURRENT * (output.resistance or 0.0):
            self._notebook.note(name, "resistance", Verdict.FAULT, f"{measured}; look for a short circuit.")
            return None
        detail = f"{measured}: {ohms:.3g} ohm with its leads, where {output.resistance:g} ohm is stated."
        self._notebook.note(name, "resistance", Verdict.MEASURED, detail)
        self._offer(name, "resistance", ohms, output.resistance, "ohm")
        return amperes**2 * ohms

    def _compare_power(self, name: str, watts: float) -> None:
        config = self._config
        for loop_name, loop in config.loop.items():
            if loop.output == name and config.loop_kind(loop_name) == "power":
                mean = self._pulses[name].mean_while_on(loop.channel)
                read = math.nan if mean is None else mean * unit(config.channel[loop.channel].shown_unit).factor
                detail = f"It read {read:.3g} W while {name} took {watts:.3g} W"
                if abs(read - watts) <= _POWER_AGREES * watts:
                    self._notebook.note(loop.channel, "power", Verdict.CONFIRMED, f"{detail}.")
                else:
                    mend = "check the leads of its voltage and current, and its shunt"
                    self._notebook.note(loop.channel, "power", Verdict.FAULT, f"{detail}; {mend}.")

    def _measure_heat_capacity(self, name: str, watts: float, sensors: list[str]) -> None:
        config, pulse, stated = self._config, self._pulses[name], self._config.output[name].heat_capacity
        kelvins = [pulse.readings[sensor] * kelvins_in(config, sensor) for sensor in sensors]
        if not sensors or (capacity := pulse.heat_capacity(np.mean(kelvins, axis=0), watts)) is None:
            why = "The rise was too small, too slow or too quick to tell it."
            self._notebook.note(name, "heat capacity", Verdict.NOT_TRIED, why)
            return
        capacity = float(f"{capacity:.2g}")
        detail = f"About {capacity:g} J/K, from the rise at {watts:.3g} W"
        detail += f"; {stated:g} J/K is stated." if stated else "."
        self._notebook.note(name, "heat capacity", Verdict.MEASURED, detail)
        self._offer(name, "heat_capacity", capacity, stated, "J/K")

    def _offer(self, name: str, key: str, value: float, stated: float | None, shown: str) -> None:
        if (rounded := float(f"{value:.3g}")) != float(f"{stated or 0:.3g}"):
            self._notebook.offers.append(Offer("output", name, key, f"{rounded:g} {shown}"))
