"""`[instrument.NAME.protocol]`: what to ask an instrument without a driver, and how to read its replies."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from thermobench.core.errors import InputError, at
from thermobench.core.schema import Count, Flag, OneOrMore, Real, Section
from thermobench.core.units import unit

VALUE = "{value}"
_LONGEST = 200


def _one_line(text: str) -> str:
    if not (text.strip() and len(text) <= _LONGEST and text.isascii() and text.isprintable()):
        raise InputError(f"write 1 to {_LONGEST} printable ASCII characters, without the terminator")
    return text


Text = Annotated[str, AfterValidator(_one_line)]


class Identity(Section):
    query: Text
    contains: Text


class Reading(Section):
    query: OneOrMore[Text]  # only the last has a reply
    unit: str
    field: Annotated[Count, Field(ge=1, le=1000)] | None = None
    pattern: Text = VALUE

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.pattern.count(VALUE) != 1:
            raise InputError(f'pattern: write the reply with {VALUE} once and * for any text, like "T1={VALUE} C*"')
        with at("unit"):
            unit(self.unit)
        return self


class TextProtocol(Section):
    terminator: Literal["CR", "LF", "CRLF"] = "CRLF"
    identity: Identity | None = None
    setup: list[Text] = Field(default=[], max_length=100)
    lines: Annotated[Count, Field(ge=1, le=100)] = 1
    separator: Annotated[str, Field(min_length=1, max_length=4, pattern=r"^[\t -~]+$")] = ","
    decimal: Literal[".", ","] = "."
    overload: list[Real | Text] = Field(default=[], max_length=20)
    confirm: Flag = True
    quantity: Annotated[dict[str, Reading], Field(min_length=1)]

    @model_validator(mode="after")
    def _unambiguous(self) -> Self:
        for name in self.quantity:
            if not name.isidentifier() or name == "front":
                raise InputError(f"quantity: call {name!r} by letters, digits and underscores, like t1")
        if self.decimal in self.separator and any(each.field for each in self.quantity.values()):
            raise InputError('separator: it holds the decimal sign; give the one between fields, like separator = ";"')
        return self
