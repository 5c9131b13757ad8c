"""What can be tried of an instrument that reads: its switch, a broken couple, its display and its speed."""

import statistics
from collections.abc import Callable
from contextlib import suppress

from thermobench.core.bench.interfaces import Input, Readout, RepeatError, Scanner
from thermobench.core.commissioning.contact import Contact, Site
from thermobench.core.commissioning.findings import Notebook, Verdict
from thermobench.core.config.channels import Channel
from thermobench.core.config.wiring import readout_quantity
from thermobench.core.errors import InstrumentError
from thermobench.core.quality import OVERLOAD_READING
from thermobench.core.store.requests import InjectFault, PushSwitch

_SWEEPS = 3
_LONGEST_PERIOD = 30  # seconds that a readout is given to measure anew
_SKIPPED = "The operator skipped it."


class ReadingTrials:
    """On a simulated instrument, the simulator's hand does what the operator would."""

    def __init__(self, site: Site, name: str, notebook: Notebook) -> None:
        self._site, self._name, self._notebook, self._operator = site, name, notebook, notebook.operator
        self._config = config = site.load().config
        self._can = site.factory.capabilities(config)[name]
        self._is_simulated = config.instrument[name].simulated
        self._own = {key: each for key in config.stored if (each := config.channel[key]).instrument == name}
        self._usual: Input = "rear" if self._on("rear") else "front"
        self.sweep_time = 0.0

    def _on(self, kind: str) -> dict[str, Channel]:
        return {key: channel for key, channel in self._own.items() if channel.kind == kind}

    def work(self) -> None:
        trials: dict[str, Callable[[str], None]] = {}
        if self._on(self._usual):
            trials |= {"front/rear switch": self._try_switch} if self._can.has_front_input else {}
            trials |= {"sweep": self._time_sweep, "open thermocouple": self._try_open_couple}
        if self._on("instrument"):
            trials["display"] = self._try_display
        for fact, trial in trials.items():
            self._operator.show_progress(f"Trying {self._name}: {fact}")
            try:
                trial(fact)
            except InstrumentError as error:
                self._notebook.note(self._name, fact, Verdict.FAULT, f"{error}.")

    def _is_done(self, task: str) -> bool:
        return self._is_simulated or self._operator.does(task)

    def _try_switch(self, fact: str) -> None:
        other: Input = "front" if self._usual == "rear" else "rear"
        wrong = []
        for position in (other, self._usual):
            if not self._is_done(f"Put the front/rear switch of {self._name} at {position.upper()}."):
                self._notebook.note(self._name, fact, Verdict.NOT_TRIED, _SKIPPED)
                return
            with self._site.contact(self._name) as contact:
                if contact.simulation:
                    contact.simulation.handle(PushSwitch(position))
                if (found := _meter(contact).input()) != position:
                    wrong.append(f"At {position.upper()} the driver read {found.upper()}.")
        if wrong:
            danger = "One input's readings could be recorded as the other's."
            self._notebook.note(self._name, fact, Verdict.FAULT, " ".join([*wrong, danger]))
        else:
            self._notebook.note(self._name, fact, Verdict.CONFIRMED, "The driver read each position rightly.")

    def _set_up(self, contact: Contact) -> Scanner:
        meter = _meter(contact)
        if meter.input() != self._usual:
            raise InstrumentError(f"its switch is not at {self._usual.upper()}; put it there")
        meter.configure([channel.meter_channel() for channel in self._on(self._usual).values()])
        return meter

    def _time_sweep(self, fact: str) -> None:
        with self._site.contact(self._name) as contact:
            meter, times = self._set_up(contact), []
            for _ in range(_SWEEPS + 1):
                began = contact.clock.now()
                meter.sweep()
                times.append(contact.clock.now() - began)
            self._notebook.note_cautions(self._name, meter)
        self.sweep_time, period = statistics.median(times[1:]), self._config.bench.scan_period
        count = len(self._on(self._usual))
        detail = f"It takes {self.sweep_time:.2g} s for {count} channel{'s' * (count > 1)}"
        if self.sweep_time > period:
            mend = "lengthen bench.scan_period, lower nplc, or raise the baud rate"
            self._notebook.note(self._name, fact, Verdict.FAULT, f"{detail}, but scans are {period:g} s apart; {mend}.")
        else:
            self._notebook.note(self._name, fact, Verdict.MEASURED, f"{detail}; scans are {period:g} s apart.")

    def _sweeps(self, broken: str | None = None) -> dict[str, tuple[float, ...]]:
        with self._site.contact(self._name) as contact:
            if broken and contact.simulation:
                contact.simulation.handle(InjectFault("open-thermocouple", broken, "until-clear"))
            meter = self._set_up(contact)
            sweeps = [meter.sweep() for _ in range(_SWEEPS)]
        return dict(zip(self._on(self._usual), zip(*sweeps, strict=True), strict=True))

    def _try_open_couple(self, fact: str) -> None:
        """One that is read in volts, if there is any, because only the meter's own conversion looks for a break."""
        couples = {key: each for key, each in self._on(self._usual).items() if each.function == "thermocouple"}
        if not couples:
            return
        before = self._sweeps()
        whole = [key for key in couples if not any(map(_is_overload, before[key]))]
        if not whole:
            self._notebook.note(self._name, fact, Verdict.NOT_TRIED, "Every thermocouple reads overload already.")
            return
        key = min(whole, key=lambda each: couples[each].by_meter)
        place = f"{key}, at {couples[key].source}"
        if not self._is_done(f"Disconnect one wire of the thermocouple {place}."):
            self._notebook.note(self._name, fact, Verdict.NOT_TRIED, _SKIPPED)
            return
        if plausible := [value for value in self._sweeps(key)[key] if not _is_overload(value)]:
            mend = "" if couples[key].by_meter else ' With convert = "meter", the meter looks for a break.'
            detail = f"Open, {key} read {plausible[-1]:.6g} {couples[key].raw_unit}, so a break would not show.{mend}"
            self._notebook.note(self._name, fact, Verdict.FAULT, detail)
        else:
            self._notebook.note(self._name, fact, Verdict.CONFIRMED, f"Open, {key} read overload {_SWEEPS} times.")
        self._is_done(f"Connect {key} again, as it was.")
        if any(map(_is_overload, self._sweeps()[key])):
            self._notebook.note(key, "connection", Verdict.FAULT, "It is still open; connect it again.")

    def _try_display(self, fact: str) -> None:
        """The panel shows what no reply does: a scale of °F, a shifted decimal point, another channel."""
        for quantity in dict.fromkeys(readout_quantity(each, self._can) for each in self._on("instrument").values()):
            with self._site.contact(self._name) as contact:
                value = _new_reading(contact, quantity)
            read = f"{quantity} as {value:.7g} {self._can.quantities[quantity]}"
            if _is_overload(value):
                self._notebook.note(self._name, fact, Verdict.FAULT, f"Its {quantity} is an overload; check the probe.")
                continue
            question = f"The driver reads the {read}. Does the panel of {self._name} agree, in that unit?"
            verdict, outcome = {
                True: (Verdict.CONFIRMED, "and the operator saw the panel agree"),
                False: (Verdict.FAULT, "but the panel disagrees; check its unit and its channel"),
                None: (Verdict.NOT_TRIED, "and nobody compared a panel"),
            }[None if self._is_simulated else self._operator.sees(question)]
            self._notebook.note(self._name, fact, verdict, f"The driver read the {read}, {outcome}.")


def _new_reading(contact: Contact, quantity: str) -> float:
    assert isinstance(contact.driver, Readout)
    for _ in range(_LONGEST_PERIOD):
        with suppress(RepeatError):
            return contact.driver.read(quantity)
        contact.clock.sleep(1.0)
    return contact.driver.read(quantity)


def _meter(contact: Contact) -> Scanner:
    assert isinstance(contact.driver, Scanner)
    return contact.driver


def _is_overload(value: float) -> bool:
    return not abs(value) < OVERLOAD_READING
