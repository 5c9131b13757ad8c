"""`[instrument.NAME.protocol]`: what to ask an instrument without a driver, and how to read its replies."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermobench.core.config.text_output import TextOutput
from thermobench.core.config.text_patterns import Check, NumberQuery, Text, Texts
from thermobench.core.errors import InputError, at
from thermobench.core.schema import Count, Flag, OneLine, OneOrMore, Real, Section
from thermobench.core.units import unit


class Identity(Section):
    query: Text
    contains: OneOrMore[Text]  # any of them


class Serial(Section):
    """The model's usual settings. Those of `[instrument.NAME]` hold over them."""

    baud: Annotated[Count, Field(ge=50, le=4_000_000)] = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "xon-xoff", "rts-cts"] = "none"


class Requirement(Check):
    """A setting without which its numbers mean something else, such as the unit."""

    mend: OneLine = "check that setting on its panel"


class Reading(NumberQuery):
    unit: str
    repeats: Flag = False  # it gives its last reply again until it has a new reading
    new: Texts | None = None  # the replies that it marks as new

    @model_validator(mode="after")
    def _known_unit(self) -> Self:
        with at("unit"):
            unit(self.unit)
        return self


class TextProtocol(Section):
    name: OneLine = "The instrument"
    panel: OneLine = "that its panel has the same serial settings, and that it takes this query and terminator"
    serial: Serial = Serial()
    terminator: Literal["CR", "LF", "CRLF"] = "CRLF"
    identity: Identity | None = None
    setup: list[Text] = Field(default=[], max_length=100)
    acknowledge: Texts | None = None  # its reply to each command that it takes
    errors: Check | None = None
    require: list[Requirement] = Field(default=[], max_length=20)
    lines: Annotated[Count, Field(ge=1, le=100)] = 1
    separator: Annotated[str, Field(min_length=1, max_length=4, pattern=r"^[\t -~]+$")] = ","
    decimal: Literal[".", ","] = "."
    overload: list[Real | Text] = Field(default=[], max_length=20)
    confirm: Flag = True
    quantity: dict[str, Reading] = Field(default={})
    output: TextOutput | None = None

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        if not self.quantity and not self.output:
            raise InputError('quantity: give at least one, like quantity.t1 = { query = "READ?", unit = "°C" }')
        for name in self.quantity:
            if not name.isidentifier() or name == "front":
                raise InputError(f"quantity: call {name!r} by letters, digits and underscores, like t1")
        numbers = [*self.quantity.values(), *([self.output.read_back] if self.output else [])]
        if self.decimal in self.separator and any(each.field for each in numbers):
            raise InputError('separator: it holds the decimal sign; give the one between fields, like separator = ";"')
        return self

    @model_validator(mode="after")
    def _output_is_guarded(self) -> Self:
        if self.output is None:
            return self
        if self.identity is None:
            raise InputError(
                "identity: without it a late reply or another instrument could seem to confirm off; "
                'add it, like identity = { query = "*IDN?", contains = "ACME" }'
            )
        harmless = {"setup": self.setup, "identity.query": [self.identity.query]}
        harmless["errors.query"] = self.errors.query if self.errors else []
        harmless |= {f"quantity.{name}.query": each.query for name, each in self.quantity.items()}
        harmless |= {f"require[{n}].query": each.query for n, each in enumerate(self.require, 1)}
        harmless |= {f"output.fault[{n}].query": each.query for n, each in enumerate(self.output.fault, 1)}
        for key, commands in harmless.items():
            self.output.require_no_change(key, commands)
        return self
