"""The whole configuration, and the references between its tables."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from thermobench.core.config.alarms import AlarmSettings
from thermobench.core.config.channels import Amount, Channel, Name, in_unit
from thermobench.core.config.differences import ChannelKinds
from thermobench.core.config.instruments import Instrument
from thermobench.core.config.loops import Loop
from thermobench.core.config.outputs import Interlock, Output, Safety
from thermobench.core.config.presets import CONTENTS
from thermobench.core.config.steady import HeatBalance, Steady, Tolerance
from thermobench.core.errors import InputError, at, require
from thermobench.core.formula import Formula, names_in
from thermobench.core.schema import OneLine, Seconds, Section
from thermobench.core.temperature_scales import Kind
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.units import unit

MOST_CHANNELS = 500


class BenchSettings(Section):
    name: OneLine = "Bench"
    laboratory: OneLine = ""
    item: OneLine = ""  # what is tested or calibrated in this run
    customer: OneLine = ""
    changes: list[str] = Field(default=[])  # what `start` laid over the file for this run, as KEY=VALUE
    procedure: str = ""  # the [procedure.NAME] in force
    group: str | None = None  # whose members may look at and operate the bench
    scan_period: Annotated[Seconds, Field(ge=0.01, le=86400)] = 10.0


class BenchConfig(Section):
    bench: BenchSettings = BenchSettings()
    instrument: dict[Name, Instrument] = Field(default={})
    constant: dict[Name, Quantity] = Field(default={})
    channel: Annotated[dict[Name, Channel], Field(min_length=1, max_length=MOST_CHANNELS)]
    output: dict[Name, Output] = Field(default={})
    safety: Safety = Safety()
    interlock: list[Interlock] = Field(default=[])
    alarms: AlarmSettings = AlarmSettings()
    loop: dict[Name, Loop] = Field(default={})
    steady: Steady = Steady()
    plan: dict[str, Any] | None = None  # its method checks it
    study: dict[str, Any] | None = None  # its method checks it
    method_tables: dict[str, Any] = Field(default={})  # the rest, which the catalogue of methods knows and checks
    as_stored: ClassVar[bool] = False

    @classmethod
    def own_tables(cls) -> list[str]:
        return [key for key in cls.model_fields if key != "method_tables"]

    @classmethod
    def expand(cls, written: Any) -> Any:
        if not isinstance(written, Mapping):
            return written
        own = {key: table for key, table in written.items() if key in cls.own_tables()}
        return own | {"method_tables": {key: table for key, table in written.items() if key not in own}}

    @model_validator(mode="after")
    def _references(self) -> Self:
        for name in self.constant.keys() & self.channel.keys():
            raise InputError(f"constant.{name}: a channel has this name too; rename one of them")
        for name, channel in self.channel.items():
            if channel.kind not in ("manual", "derived"):
                require(f"channel.{name}.source", "instrument", channel.instrument, [*self.instrument, "manual"])
        for name, output in self.output.items():
            require(f"output.{name}.instrument", "instrument", output.instrument, self.instrument)
        _ = self.formulas
        for name in self.channel:
            with at(f"channel.{name}"):
                low, high = self.channel_span(name)
                if low >= high:
                    raise InputError("min must be less than max")
        for number, interlock in enumerate(self.interlock, 1):
            for name in interlock.channels:
                require(f"interlock[{number}].channels", "channel", name, self.channel)
                with at(f"interlock[{number}]"):
                    self.interlock_span(interlock, name)
            for name, level in interlock.when.items():
                require(f"interlock[{number}].when", "channel", name, self.channel)
                self.value_on(name, f"interlock[{number}].when.{name}", level)
        self.require_scanned("interlock", (name for each in self.interlock for name in (*each.channels, *each.when)))
        _ = self.tolerances
        for name in self.loop:
            self._check_loop(name)
        if self.steady.heat_balance:
            self._check_heat_balance(self.steady.heat_balance)
        return self

    def _check_heat_balance(self, balance: HeatBalance) -> None:
        for key, name, like in (
            ("power", balance.power, "W"),
            ("drop", balance.drop, "K"),
            ("plate", balance.plate, "K"),
        ):
            require(place := f"steady.heat_balance.{key}", "channel", name, self.channel)
            self.require_scanned(place, [name])
            with at(place):
                unit(self.channel[name].shown_unit).require(like)
        if balance.heat_capacity is None and self.heater_of(balance.plate) is None:
            raise InputError(
                f'steady.heat_balance: no loop heats {balance.plate!r}, so give heat_capacity, like "1.7 kJ/K"'
            )

    def heater_of(self, channel: str) -> str | None:
        """The output with which a loop holds this temperature."""
        loops = (
            loop for name, loop in self.loop.items() if loop.channel == channel and self.loop_kind(name) == "heater"
        )
        return next((loop.output for loop in loops), None)

    def _check_loop(self, name: str) -> None:
        loop, place = self.loop[name], f"loop.{name}"
        if name in self.output:
            raise InputError(f"{place}: an output has this name too; rename one of them")
        require(f"{place}.channel", "channel", loop.channel, self.channel)
        require(f"{place}.output", "output", loop.output, self.output)
        self.require_scanned(f"{place}.channel", [loop.channel])
        if loop.follows:
            heaters = [each for each, output in self.output.items() if output.is_heater and each != loop.output]
            require(f"{place}.follows", "other heater", loop.follows, heaters)
        with at(place):
            low, high = self.span_of(name)
            if low >= high:
                raise InputError("min must be less than max")
            if self.loop_kind(name) == "bath":
                unit(self.channel[loop.channel].shown_unit).require("°C")
            elif self.loop_kind(name) == "heater":
                self.per_kelvin(name)
                for heater in filter(None, (loop.output, loop.follows)):
                    if self.output[heater].heat_capacity is None:
                        raise InputError(f"it needs output.{heater}.heat_capacity: mass times specific heat will do")

    def loop_kind(self, name: str) -> Literal["heater", "power", "bath"]:
        loop = self.loop[name]
        if not self.output[loop.output].is_heater:
            return "bath"
        return "power" if unit(self.channel[loop.channel].shown_unit).dimension == unit("W").dimension else "heater"

    def per_kelvin(self, name: str) -> float:
        """How far a heater loop's channel moves, in its own unit, when the heated part warms by a kelvin."""
        loop = self.loop[name]
        own = unit(self.channel[loop.channel].shown_unit).difference
        if loop.sensitivity is None:
            if own.dimension != unit("K").dimension:
                raise InputError(f'sensitivity: this key is missing; give it like "0.3 {own.text}/K"')
            return 1 / own.factor
        if not (sensitivity := in_unit("sensitivity", loop.sensitivity, f"({own.text})/K")):
            raise InputError("sensitivity: it cannot be zero")
        return sensitivity

    def is_temperature(self, channel: str) -> bool:
        """As against a difference of temperatures, or any other quantity."""
        return channel in self._worked_out[1].temperatures

    def value_on(self, channel: str, key: str, written: Amount) -> float:
        """A value of a channel, in its unit. On a difference, "3 °C" is 3 K."""
        return in_unit(key, written, self.channel[channel].shown_unit, difference=not self.is_temperature(channel))

    def _span_on(self, channel: str, **ends: Amount) -> tuple[float, float]:
        low, high = (None if written is None else self.value_on(channel, key, written) for key, written in ends.items())
        return -math.inf if low is None else low, math.inf if high is None else high

    def channel_span(self, name: str) -> tuple[float, float]:
        """Infinite where it has no limit."""
        return self._span_on(name, min=self.channel[name].min, max=self.channel[name].max)

    def interlock_span(self, interlock: Interlock, channel: str) -> tuple[float, float]:
        return self._span_on(channel, below=interlock.below, above=interlock.above)

    def has_plausibility_checks(self, output: str) -> bool:
        """A simulated meter cannot see a supply outside its simulation, nor a real meter one inside."""
        own = self.output[output]
        loops = [loop for loop in self.loop.values() if loop.output == output]
        channels = [self.channel[name] for loop in loops for name in self.behind(loop.channel)]
        instruments = {own.instrument, *(each.instrument for each in channels if each.instrument in self.instrument)}
        is_one_world = len({self.instrument[name].simulated for name in instruments}) == 1
        return self.safety.plausibility and own.is_heater and is_one_world

    def output_of(self, name: str) -> str:
        """Of an output or a loop."""
        return self.loop[name].output if name in self.loop else name

    def unit_of(self, name: str) -> str:
        """Of an output's set point or a loop's target."""
        return self.channel[self.loop[name].channel].shown_unit if name in self.loop else self.output[name].unit

    def span_of(self, name: str) -> tuple[float, float]:
        if name in self.loop:
            loop = self.loop[name]
            return self.value_on(loop.channel, "min", loop.min), self.value_on(loop.channel, "max", loop.max)
        return self.output[name].low, self.highest(name)

    def set_point(self, name: str, text: str) -> float | Literal["off", "hold"]:
        """What an operator or a plan asks of an output or a loop, if that is within its limits."""
        require("set", "output", name, [*self.output, *self.loop])
        word = text.strip().casefold()
        if word in ("off", "stop"):
            return "off"
        if word == "hold":
            return "hold"
        shown, (low, high) = self.unit_of(name), self.span_of(name)
        value = self.value_on(self.loop[name].channel, name, text) if name in self.loop else in_unit(name, text, shown)
        if not low <= value <= high:
            capped = name in self.output and high < value <= self.output[name].high
            mend = "more than its safe power needs a hardware cut-out" if capped else "the limits are in config.toml"
            raise InputError(f"{name}: {value:g} is outside its limits, {low:g} to {high:g} {shown}; {mend}")
        return value

    def require_scanned(self, place: str, names: Iterable[str]) -> None:
        for name in names:
            if self.is_typed(name):
                raise InputError(f"{place}: '{name}' is typed by hand, so nothing can watch it; use a scanned channel")

    def behind(self, name: str) -> list[str]:
        """A channel and all those that its value comes from."""
        found = [name]
        for each in found:
            found += [other for other in self.needs(each) if other not in found]
        return found

    def is_typed(self, name: str) -> bool:
        """Or calculated from what is."""
        return "manual" in self.kinds_behind(name)

    def kinds_behind(self, name: str) -> set[str]:
        return {self.channel[each].kind for each in self.behind(name)}

    @property
    def simulated(self) -> bool:
        return any(instrument.simulated for instrument in self.instrument.values())

    @property
    def wholly_simulated(self) -> bool:
        return self.simulated and all(instrument.simulated for instrument in self.instrument.values())

    @cached_property
    def stored(self) -> list[str]:
        """The columns of a scan. Derived channels are calculated on reading."""
        return [name for name, channel in self.channel.items() if channel.kind != "derived"]

    @property
    def formulas(self) -> Mapping[str, Formula]:
        return self._worked_out[0]

    @cached_property
    def _worked_out(self) -> tuple[dict[str, Formula], ChannelKinds]:
        """A formula depends on which of its names are temperatures, and that may depend on their own formulas."""
        units = {name: unit(channel.shown_unit) for name, channel in self.channel.items()}
        units |= {name: constant.own_unit for name, constant in self.constant.items()}
        formulas, known = dict[str, Formula](), ChannelKinds(self.constant)
        for name in self.order:
            channel = self.channel[name]
            if channel.formula is not None:
                gives = unit(channel.thermometer.unit if channel.thermometer else channel.shown_unit)
                with at(f"channel.{name}.formula"):
                    formulas[name] = Formula(channel.formula, units, gives, known.kinds, self.as_stored)
                    if formulas[name].unit != gives and self.as_stored:
                        formulas[name].unit = gives
                    if formulas[name].unit != gives:
                        raise InputError(
                            'this is a difference of temperatures; give the channel unit = "K", '
                            "or write kelvin(...) around a thermodynamic temperature"
                        )
                    if not any(used in self.channel for used in formulas[name].names):
                        raise InputError("it uses no channel; a fixed value belongs in [constant]")
            known.add(name, channel, formulas.get(name))
        return {name: formulas[name] for name in self.channel if name in formulas}, known

    @property
    def kinds(self) -> Mapping[str, Kind]:
        """Of the channels and constants that are temperatures or their differences."""
        return self._worked_out[1].kinds

    @cached_property
    def _names_used(self) -> Mapping[str, list[str]]:
        used = {}
        for name, channel in self.channel.items():
            with at(f"channel.{name}.formula"):
                used[name] = [] if channel.formula is None else names_in(channel.formula, self.channel)
        return used

    def junction_of(self, name: str) -> str | None:
        """The channel or constant that holds a thermocouple's junction temperature."""
        channel = self.channel[name]
        if channel.fixed_junction is not None or channel.by_meter or channel.junction is None:
            return None
        place = f"channel.{name}.junction"
        require(place, "channel or constant", channel.junction, [*self.channel, *self.constant, "ice"])
        holder = self.channel.get(channel.junction)
        with at(place):
            unit(holder.shown_unit if holder else self.constant[channel.junction].unit).require("°C")
        return channel.junction

    def needs(self, name: str) -> list[str]:
        """The channels that must be converted before this one."""
        used = [*self._names_used[name], self.junction_of(name)]
        return [other for other in used if other is not None and other in self.channel]

    @cached_property
    def order(self) -> list[str]:
        try:
            return list(TopologicalSorter({name: self.needs(name) for name in self.channel}).static_order())
        except CycleError as error:
            circle = error.args[1]
            raise InputError(f"channel.{circle[0]}: it depends on itself ({' <- '.join(circle)})") from None

    @cached_property
    def tolerances(self) -> Mapping[str, Tolerance]:
        tolerances = {}
        for name in self.steady.tolerance:
            require("steady.tolerance", "channel", name, self.channel)
            with at(f"steady.tolerance.{name}"):
                tolerances[name] = self.steady.tolerance_of(name, self.channel[name].shown_unit)
        return tolerances

    def highest(self, output: str) -> float:
        """The most that an output may be set to: its max with a hardware cut-out, else no more than its safe power."""
        own, cutout = self.output[output], self.safety.hardware_cutout
        # The simulator's cut-out must not carry over to the real supply that takes its place.
        protected = cutout is True or (cutout == "simulated" and self.instrument[own.instrument].simulated)
        return own.high if protected else own.safe_high


class StoredConfig(BenchConfig):
    """As a run holds it. It opens even where a formula is now refused as ambiguous."""

    as_stored = True

    @classmethod
    def expand(cls, written: Any) -> Any:
        return super().expand(_with_megohms(written))


def _with_megohms(written: Any) -> Any:
    """MOHM is refused now, and meant megohms when it was stored."""
    if isinstance(written, dict):
        as_written = ("name", "formula", "protocol", CONTENTS)
        return {key: each if key in as_written else _with_megohms(each) for key, each in written.items()}
    if isinstance(written, list):
        return [_with_megohms(each) for each in written]
    return re.sub(r"(?<![^\W\d])MOHM(S?)\b", "Mohm", written) if isinstance(written, str) else written
