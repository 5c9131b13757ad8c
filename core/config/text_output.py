"""`[instrument.NAME.protocol.output]`: how to work a supply or a bath that has no driver."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, PlainSerializer, model_validator

from thermobench.core.config.text_patterns import TERMINAL, VALUE, NumberQuery, Text, Texts, example, fits
from thermobench.core.errors import InputError
from thermobench.core.schema import Count, Flag, OneLine, OneOrMore, Real, Seconds, Section

_Bounded = Annotated[Real, Field(ge=-1e4, le=1e4)]


class Setting(Section):
    """A number that is written and then read back."""

    set: OneOrMore[Text]
    read_back: NumberQuery
    decimals: Annotated[Count, Field(le=6)] = 2
    tolerance: Annotated[Real, Field(gt=0, le=0.5)] | None = None

    @classmethod
    def expand(cls, written: object) -> object:
        if isinstance(written, dict) and "set" in written and "read_back" not in written:
            raise InputError('read_back: nothing counts as set until it is read back; add it, like { query = "SP?" }')
        return written

    @model_validator(mode="after")
    def _takes_value(self) -> Self:
        if sum(each.count(VALUE) for each in self.set) != 1:
            raise InputError(f'set: write the command with {VALUE} once, where the number goes, like "SP {VALUE}"')
        return self

    @property
    def allowed_difference(self) -> float:
        """Between what was sent and what is read back."""
        return self.tolerance or 0.51 * 10.0**-self.decimals


class Limit(Setting):
    margin: Annotated[Real, Field(ge=0, le=100)] = 0.0  # so that running at the limit does not trip it
    least: _Bounded | None = None  # that the instrument takes


class Watchdog(Setting):
    """Its number is a time in seconds, and 0 switches it off."""

    decimals: Annotated[Count, Field(le=6)] = 0
    time: Annotated[Seconds, Field(ge=10, le=3600), PlainSerializer(lambda seconds: f"{seconds} s")] = 60.0
    safe_point: Setting | None = None  # what the instrument goes to by itself


class Switch(Section):
    query: Texts
    on: Texts
    off: Texts

    @model_validator(mode="after")
    def _tells_apart(self) -> Self:
        for these, others in ((self.on, self.off), (self.off, self.on)):
            for pattern in these:
                if not example(pattern).strip() or fits(example(pattern), others):
                    raise InputError(
                        f"{pattern!r} could mean on as well as off, so off could never be confirmed; "
                        'give the reply for each, like on = "1" and off = "0"'
                    )
        return self


class Fault(Section):
    query: Texts
    ok: Texts | None = None  # any other reply is the fault
    when: Texts | None = None  # these replies are
    bits: OneOrMore[Annotated[Count, Field(le=31)]] | None = None  # of a whole number; any of them is
    alarm: OneLine = ""
    warning: OneLine = ""
    only: Literal["on", "off"] | None = None
    clears: Flag = False  # asking erases it, so it is asked once, when the output has gone off by itself

    @model_validator(mode="after")
    def _one_meaning(self) -> Self:
        if [self.ok, self.when, self.bits].count(None) != 2:
            raise InputError("give one of ok (the replies when all is well), when (those of the fault) and bits")
        if bool(self.alarm) == bool(self.warning):
            raise InputError('give either alarm = "what is wrong", which trips the bench, or warning, which does not')
        return self


class TextOutput(Setting):
    unit: Literal["V", "°C"]
    min: _Bounded = 0.0
    max: _Bounded
    terminals: Annotated[Count, Field(ge=1, le=16)] = 1
    on: Texts | None = None
    off: Texts | None = None
    state: Switch | None = None
    fault: list[Fault] = Field(default=[], max_length=20)
    limit: dict[Literal["low", "high", "current"], Limit] = Field(default={})
    watchdog: Watchdog | None = None

    @model_validator(mode="after")
    def _can_be_made_safe(self) -> Self:
        if self.min >= self.max:
            raise InputError("min must be less than max")
        if self.unit == "V" and self.min != 0:
            raise InputError("min: a supply's is 0; remove this key")
        if self.state is None and (self.on or self.off):
            raise InputError(
                "state: without it off could never be confirmed; "
                'add it, like state = { query = "OUTP?", on = "1", off = "0" }'
            )
        for key in ("off", "on") if self.state or self.unit == "V" else ():
            if getattr(self, key) is None:
                raise InputError(f"{key}: this key is missing; only a bath may do without on, off and state")
        if self.state is None and any(each.clears or each.only for each in self.fault):
            raise InputError("fault: `only` and `clears` are for an output that has a state; remove them")
        if self.terminals > 1:
            for key, commands in self._commands().items():
                if not any(TERMINAL in each for each in commands):
                    raise InputError(f"{key}: there are several terminals, so write {TERMINAL} where its number goes")
        for key, commands in self._commands().items():
            if key != "on":
                self.require_no_switching_on(key, commands)
        return self

    def _commands(self) -> dict[str, list[str]]:
        """By their keys."""
        settings: dict[str, Setting | None] = {"": self, "watchdog.": self.watchdog}
        settings["watchdog.safe_point."] = self.watchdog and self.watchdog.safe_point
        settings |= {f"limit.{name}.": each for name, each in self.limit.items()}
        found = {"on": self.on, "off": self.off, "state.query": self.state.query if self.state else None}
        for place, setting in settings.items():
            if setting:
                found |= {f"{place}set": setting.set, f"{place}read_back.query": setting.read_back.query}
        return {key: commands for key, commands in found.items() if commands}

    def require_no_switching_on(self, key: str, commands: Iterable[str]) -> None:
        """The last command of `on` is taken as the one that does it; those before it may select a terminal."""
        if self.on and self._holds(commands, self.on[-1]):
            raise InputError(f"{key}: it holds {self.on[-1]!r}, and only `on` may switch on; remove that")

    def require_no_change(self, key: str, commands: list[str]) -> None:
        """For what is sent on connecting and on reading."""
        self.require_no_switching_on(key, commands)
        setter = next(each for each in self.set if VALUE in each)
        if self._holds(commands, setter.replace(VALUE, "*"), numbered=True) or (
            self.off and self._holds(commands, self.off[-1])
        ):
            raise InputError(f"{key}: it would set or switch the output past the safety gate; remove that command")

    def _holds(self, commands: Iterable[str], wanted: str, numbered: bool = False) -> bool:
        parts = [part.strip(" :") for each in commands for part in each.split(";")]
        parts = [part for part in parts if not numbered or (part[-1:].isdigit() and "?" not in part)]
        last = wanted.split(";")[-1].strip(" :")
        numbers = range(1, self.terminals + 1)
        return any(fits(part.replace(TERMINAL, "1"), [last], number) for part in parts for number in numbers)
