"""A Keithley 2700 with 7700 cards, including the ways in which it trips up a careless program."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from thermobench.core.bench.clock import Clock
from thermobench.core.config.instruments import Instrument
from thermobench.drivers.sim.instruments.keithley_trigger import TriggeredMeter
from thermobench.drivers.sim.instruments.meter_setup import (
    OHMS_4W,
    RANGES,
    TEMPERATURE,
    THERMAL_EMF,
    UNITS,
    MeterSetup,
    sweep_time,
)
from thermobench.drivers.sim.instruments.scpi import (
    Handler,
    ScpiError,
    accept,
    boolean,
    channel_list,
    choice,
    number,
    string,
)
from thermobench.drivers.sim.rig_interfaces import MeterLeads

_ELEMENTS = ("READing", "UNITs", "TSTamp", "RNUMber", "CHANnel", "LIMits")
_BUFFER_SIZE = 55_000
_CANCEL = b"\x03"
OWN = 0  # the channel number of the meter's own set-up, which serves whenever it is not scanning


class Keithley2700Simulator(TriggeredMeter):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,SIMULATED,B09  /A02  "
    most_cycles = 50
    ranges: ClassVar = RANGES

    def __init__(self, leads: MeterLeads, clock: Clock, cards: Sequence[str] = ("7700", "7700")) -> None:
        self._leads = leads
        self._clock = clock
        self._cards = [card.upper() for card in (*cards, "none", "none")][:2]
        self._channels = {
            slot * 100 + n for slot, card in enumerate(self._cards, 1) if card != "NONE" for n in range(1, 23)
        }
        self._buffer_used = False  # readings in the buffer survive a reset, and a power cut
        self._auto_clear = True  # and so does this
        super().__init__(self.identity, self._system_commands() | self._sense_commands())
        self._power_on()

    @property
    def closed(self) -> int | None:
        """The channel that is connected to the meter, and so carries its test current."""
        return self._closed or None

    def receive(self, data: bytes) -> bytes:
        if _CANCEL in data:
            with self._lock:
                cancelled, _, data = data.rpartition(_CANCEL)
                super().receive(cancelled)
                self._input = b""
        return super().receive(data)

    def _power_on(self) -> None:
        self._errors.clear()
        self._started = self._clock.now()
        self._count = 0
        self._reset(continuous=True)

    def _reset(self, continuous: bool) -> None:
        self._setups: defaultdict[int, MeterSetup] = defaultdict(MeterSetup)
        self._reset_trigger(continuous)
        self._sweeps = 1
        self._scan_list: list[int] = []
        self._scan_mode = "NONE"
        self._closed = OWN
        self._open_detect = False
        self._elements = {"READing", "UNITs", "TSTamp", "RNUMber"}

    def _system_commands(self) -> dict[str, Handler]:
        return {
            **self._trigger_commands(),
            "*RST": lambda: self._reset(continuous=False),
            "*OPT?": lambda: ",".join(self._cards),
            "SYSTem:PRESet": lambda: self._reset(continuous=True),
            "DISPlay:TEXT:STATe": accept(boolean),
            "DISPlay:TEXT:DATA": accept(string),
            "UNIT:TEMPerature": accept(lambda text: choice(text, "Cel")),
            "TRACe:CLEar": lambda: setattr(self, "_buffer_used", False),
            "TRACe:CLEar:AUTO": self._keep("_auto_clear", boolean),
            "TRACe:FEED:CONTrol": self._feed_buffer,
            "FORMat:ELEMents": self._choose_elements,
            "INITiate:CONTinuous": self._set_continuous,
            "INITiate:CONTinuous?": lambda: str(int(self._continuous)),
            "TRIGger:COUNt": self._keep("_sweeps", lambda text: round(number(text, 1, _BUFFER_SIZE))),
            "SAMPle:COUNt": self._set_samples,
            "ROUTe:CLOSe": self._close,
            "ROUTe:OPEN:ALL": lambda: setattr(self, "_closed", OWN),
            "ROUTe:SCAN[:INTernal]": self._set_scan_list,
            "ROUTe:SCAN[:INTernal]?": self._show_scan_list,
            "ROUTe:SCAN:TSOurce": accept(lambda text: choice(text, "IMMediate")),
            "ROUTe:SCAN:LSELect": self._select_scan,
            "ABORt": lambda: None,
        }

    def _sense_commands(self) -> dict[str, Handler]:
        def temperature(name: str, parse: Callable[[str], object]) -> Handler:
            return partial(self._set_temperature, name, parse)

        commands: dict[str, Handler] = {
            "FUNCtion": self._set_function,
            "FRESistance:OCOMpensated": self._set_compensation,
            "TEMPerature:TRANsducer": temperature("transducer", lambda t: choice(t, "TCouple", "THERmistor", "FRTD")),
            "TEMPerature:TCouple[:TYPE]": temperature("thermocouple", lambda text: choice(text, *"JKNTERSB")),
            "TEMPerature[:TCouple]:RJUNction:RSELect": temperature(
                "junction_source", lambda text: choice(text, "SIMulated", "INTernal")
            ),
            "TEMPerature[:TCouple]:RJUNction:SIMulated": temperature("junction", lambda text: number(text, 0, 65)),
            "TEMPerature:TCouple:ODETect": lambda text: setattr(self, "_open_detect", boolean(text)),
            "TEMPerature:THERmistor[:TYPE]": temperature("thermistor", _nearest_thermistor),
            "TEMPerature:FRTD:TYPE": self._check_platinum,
        }
        for function in UNITS:
            commands[f"{function}:NPLCycles"] = partial(self._set_nplc, function)
        for function in RANGES:
            commands[f"{function}:RANGe[:UPPer]"] = partial(self._set_range, function)
            commands[f"{function}:RANGe:AUTO"] = partial(self._set_autorange, function)
        return {f"[SENSe[1]:]{form}": handler for form, handler in commands.items()}

    def _listed(self, channels: str | None) -> list[int]:
        if channels is None:
            return [OWN]
        listed = channel_list(channels)
        if not self._channels.issuperset(listed):
            raise ScpiError(-222)
        return listed

    def _set_up_for(self, function: str, channels: str | None) -> list[MeterSetup]:
        setups = [self._setups[channel] for channel in self._listed(channels)]
        if channels is not None and any(setup.function != function for setup in setups):
            raise ScpiError(-221)
        return setups

    def _set_function(self, name: str, channels: str | None = None) -> None:
        function = choice(string(name), *UNITS)
        listed = self._listed(channels)
        for channel in listed:
            _check_wiring(channel, MeterSetup(function))
        for channel in listed:
            self._setups[channel].function = function
        self._drop_partners(listed)

    def _set_temperature(
        self, name: str, parse: Callable[[str], object], text: str, channels: str | None = None
    ) -> None:
        value = parse(text)
        setups = self._set_up_for(TEMPERATURE, channels)
        listed = self._listed(channels)
        if value == "FRTD":
            for channel in listed:
                _check_wiring(channel, MeterSetup(TEMPERATURE, transducer="FRTD"))
        for setup in setups:
            setattr(setup, name, value)
        self._drop_partners(listed)

    def _check_platinum(self, text: str, channels: str | None = None) -> None:
        choice(text, "PT100", "PT385")  # both are the IEC 60751 curve, the only one simulated
        self._set_up_for(TEMPERATURE, channels)

    def _drop_partners(self, channels: list[int]) -> None:
        partners = {channel + 10 for channel in channels if self._setups[channel].four_wire}
        self._scan_list = [channel for channel in self._scan_list if channel not in partners]

    def _set_nplc(self, function: str, text: str, channels: str | None = None) -> None:
        for setup in self._set_up_for(function, channels):
            setup.nplc[function] = number(text, 0.01, self.most_cycles)

    def _set_compensation(self, text: str, channels: str | None = None) -> None:
        for setup in self._set_up_for(OHMS_4W, channels):
            setup.offset_compensation = boolean(text)

    def _set_range(self, function: str, text: str, channels: str | None = None) -> None:
        expected = number(text, 0, self.ranges[function][-1])
        for setup in self._set_up_for(function, channels):
            setup.ranges[function] = next(each for each in self.ranges[function] if each >= expected)

    def _set_autorange(self, function: str, text: str, channels: str | None = None) -> None:
        for setup in self._set_up_for(function, channels):
            if boolean(text):
                setup.ranges.pop(function, None)

    def _feed_buffer(self, text: str) -> None:
        self._buffer_used |= choice(text, "NEXT", "ALWays", "NEVer") != "NEVer"

    def _choose_elements(self, first: str, *others: str) -> None:
        self._elements = {choice(element, *_ELEMENTS) for element in (first, *others)}

    def _set_continuous(self, text: str) -> None:
        if boolean(text) and self._samples > 1:
            raise ScpiError(-221)
        self._continuous = boolean(text)

    def _set_samples(self, text: str) -> None:
        samples = round(number(text, 1, _BUFFER_SIZE))
        if samples > 1 and self._continuous:
            raise ScpiError(-221)
        self._samples = samples

    def _close(self, channels: str) -> None:
        channel, *others = self._listed(channels)
        if others:
            raise ScpiError(-221)
        _check_wiring(channel, self._setups[OWN])
        self._closed = channel

    def _set_scan_list(self, channels: str) -> None:
        listed = self._listed(channels)
        if len(listed) < 2:
            raise ScpiError(-221)
        self._scan_list = listed
        self._drop_partners(listed)

    def _show_scan_list(self) -> str:
        items: list[str] = []
        for channel in self._scan_list:
            if items and int(items[-1][-3:]) == channel - 1:
                items[-1] = f"{items[-1][:3]}:{channel}"
            else:
                items.append(str(channel))
        return f"(@{','.join(items)})"

    def _select_scan(self, text: str) -> None:
        mode = choice(text, "INTernal", "NONE")
        if mode != "NONE" and not self._scan_list:
            raise ScpiError(-221)
        self._scan_mode = mode

    def _initiate(self) -> None:
        if self._buffer_used and self._samples > 1 and not self._continuous:
            raise ScpiError(-225)
        super()._initiate()
        # A scan's readings go into the buffer. That they then block the next one, as stored ones do, is inferred.
        self._buffer_used |= self._samples > 1 and not self._auto_clear

    def _sweep(self) -> str:
        if self._scan_mode != "NONE" and self._scan_list:
            channels = (self._scan_list * math.ceil(self._samples / len(self._scan_list)))[: self._samples]
            setups = [self._setups[channel] for channel in channels]
            self._closed = channels[0]  # where a scan comes to rest
        else:
            channels, setups = [self._closed] * self._samples, [self._setups[OWN]] * self._samples
        before = self._switch
        # Each sweep of several overwrites the one before, so only their time shows.
        self._clock.sleep(self._sweeps * sweep_time(setups))
        # A push during that one sleep counts as made half-way through the list.
        read_before = len(channels) // 2 if self._switch != before else 0
        plain = self._elements == {"READing", "CHANnel"}
        readings = []
        sides = [before] * read_before + [self._switch] * (len(channels) - read_before)
        for channel, setup, side in zip(channels, setups, sides, strict=True):
            if side == "front":
                value = setup.measure(self._leads, None, self._open_detect, THERMAL_EMF)
            else:
                value = setup.measure(self._leads, channel, self._open_detect, THERMAL_EMF) if channel else math.inf
            self._count += 1
            text = f"{value:+.8E}" if math.isfinite(value) else "+9.9E37"
            readings.append(f"{text},{channel:03}" if plain else self._format(text, channel, setup))
        return ",".join(readings)

    def _format(self, text: str, channel: int, setup: MeterSetup) -> str:
        def unit(name: str) -> str:
            return name if "UNITs" in self._elements else ""

        fields = {
            "READing": text if text == "+9.9E37" else text + unit(UNITS[setup.function]),
            "TSTamp": f"{self._clock.now() - self._started:+.3f}{unit('SECS')}",
            "RNUMber": f"{self._count:+06}{unit('RDNG#')}",
            "CHANnel": f"{channel:03}",
            "LIMits": f"0000{unit('LIMITS')}",
        }
        return ",".join(field for element, field in fields.items() if element in self._elements)


def _check_wiring(channel: int, setup: MeterSetup) -> None:
    if channel != OWN and not setup.fits(channel):
        raise ScpiError(-221)


def _nearest_thermistor(text: str) -> int:
    ohms = number(text, 1950, 10050)
    return min((2252, 5000, 10000), key=lambda nominal: abs(nominal - ohms))


def simulator(rig: object, leads: MeterLeads, clock: Clock, instrument: Instrument) -> Keithley2700Simulator:
    return Keithley2700Simulator(leads, clock, instrument.cards)
