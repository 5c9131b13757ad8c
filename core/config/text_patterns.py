"""The commands and reply patterns of a `protocol` table. A user's text is never a format or a regular expression."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from thermobench.core.errors import InputError
from thermobench.core.schema import Count, OneOrMore, Section

VALUE, TERMINAL = "{value}", "{terminal}"
_LONGEST = 200


def _one_line(text: str) -> str:
    if not (text.strip() and len(text) <= _LONGEST and text.isascii() and text.isprintable()):
        raise InputError(f"write 1 to {_LONGEST} printable ASCII characters, without the terminator")
    return text


def _no_value(text: str) -> str:
    if VALUE in text:
        raise InputError(f"nothing is put in for {VALUE} here; remove it")
    return text


Text = Annotated[str, AfterValidator(_one_line)]
Texts = OneOrMore[Annotated[Text, AfterValidator(_no_value)]]


class NumberQuery(Section):
    query: OneOrMore[Text]  # only the last has a reply
    field: Annotated[Count, Field(ge=1, le=1000)] | None = None
    pattern: Text = VALUE

    @model_validator(mode="after")
    def _has_value(self) -> Self:
        if self.pattern.count(VALUE) != 1:
            raise InputError(f'pattern: write the reply with {VALUE} once and * for any text, like "T1={VALUE} C*"')
        return self


class Check(Section):
    """A query, and the replies that mean that all is well."""

    query: Texts
    ok: Texts


def for_terminal(text: str, terminal: int) -> str:
    return text.replace(TERMINAL, str(terminal))


def _words(text: str) -> str:
    return " ?".join(map(re.escape, text.split()))


def _expression(pattern: str, value: str) -> str:
    """For a line whose blanks are single. What a * has matched is never tried again, so no pattern takes long."""
    first, *rest = (f" ?{value} ?".join(map(_words, part.split(VALUE))) for part in pattern.split("*"))
    middle = "".join(f"(?>.*?{part})" for part in rest[:-1])
    return first + middle + "".join(f".*?{part}" for part in rest[-1:])


@lru_cache(maxsize=256)
def number_pattern(pattern: str, decimal: str, overloads: tuple[str, ...]) -> re.Pattern[str]:
    """Its group `number` is empty where one of the `overloads` stands in the number's place."""
    point = re.escape(decimal)
    digits = rf"(?:\d{{1,30}}(?:{point}\d{{0,30}})?|{point}\d{{1,30}})(?:[Ee][+-]?\d{{1,3}})?"
    # A * beside it must not swallow a part of the number, least of all its sign.
    number = rf"(?P<number>(?<![+-] )(?<![\d+{point}-])(?:[+-] ?)?(?>{digits})(?![\d{point}]))"
    # Nor may it cut a whole number out of 21,750 or 1 234.5, or take a broken exponent for text.
    if f"{VALUE}*" in pattern:
        number = rf"(?!(?:[+-] ?)?\d{{1,30}}[^\w{point}]\W?\d){number}(?![Ee][+-])"
    if f"*{VALUE}" in pattern:
        number = rf"(?!(?<=\d\W)\d{{1,30}}(?![\d{point}])){number}"
    return re.compile(_expression(pattern, f"(?:{'|'.join([*map(_words, overloads), number])})"), re.ASCII)


@lru_cache(maxsize=256)
def _word_pattern(pattern: str) -> re.Pattern[str]:
    return re.compile(_expression(pattern, ""), re.ASCII | re.IGNORECASE)


def fits(reply: str, patterns: Iterable[str], terminal: int = 1) -> bool:
    """For patterns without a number, in which case does not matter."""
    reply = " ".join(reply.split())
    return any(_word_pattern(for_terminal(each, terminal)).fullmatch(reply) for each in patterns)


def example(pattern: str, terminal: int = 1) -> str:
    """The shortest reply that fits."""
    return for_terminal(pattern, terminal).replace("*", "")
