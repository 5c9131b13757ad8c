"""The ground of every table in a configuration or study: closed sets of keys, amounts with units, plain errors."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from thermobench.core.errors import InputError, suggest
from thermobench.core.one_line import one_line
from thermobench.core.units import amount

Item = TypeVar("Item")


class Section(BaseModel):
    """A TOML table whose unknown keys are errors."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        table = cls.expand(table)
        if isinstance(table, Mapping):
            for key in table:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key {key!r}; {suggest(key, cls.model_fields)}")
        return table

    @classmethod
    def expand(cls, written: Any) -> Any:
        """The table that a shorter way of writing it stands for."""
        return written

    @classmethod
    def read(cls, table: object, within: str = "") -> Self:
        """Validate, and report the first fault under its key. `within` is the key of the table itself."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            fault = error.errors()[0]
            key = key_path([within, *fault["loc"]] if within else fault["loc"])
            raise InputError(f"{key}: {_explain(fault)}" if key else _explain(fault)) from None


def key_path(parts: Sequence[str | int]) -> str:
    """`point[2].states`, counting from 1 as a person would."""
    steps = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts if part != "[key]")
    return "".join(steps).removeprefix(".")


def _explain(fault: ErrorDetails) -> str:
    context, written = fault.get("ctx", {}), fault["input"]
    match fault["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "this key is missing; add it"
        case "literal_error" if isinstance(written, str) and written.strip() in re.findall(
            r"\b\d+", context["expected"]
        ):
            return f"this is a number; write {written.strip()} without quotes"
        case "int_type" | "float_type" | "bool_type" if isinstance(written, str):
            wanted = {"int_type": "a whole number", "float_type": "a number", "bool_type": "true or false"}
            return f"this must be {wanted[fault['type']]} without quotes, not the text {written[:40]!r}"
        case "int_type" | "int_from_float" if isinstance(written, float):
            return f"this must be a whole number without a decimal point, not {written}"
        case "string_type" if isinstance(written, int | float) and not isinstance(written, bool):
            return f'this must be text; write it in quotes, like "{written}"'
        case "literal_error" if isinstance(written, str):
            choices = re.findall(r"'([^']*)'", context["expected"]) or [context["expected"]]
            return f"{written[:40]!r} is not a choice here; {suggest(written, choices)}"
        case "model_type" | "dict_type":
            return "this must be a table of keys"
        case "list_type" | "tuple_type":
            return "this must be a list: [..., ...], or [[double brackets]] for tables"
        case kind if kind.startswith("date_"):
            return "write a date like 2026-01-05"
        case "too_short":
            return f"this needs at least {context['min_length']} entries"
        case "too_long":
            return f"this takes at most {context['max_length']} entries"
    shown = (
        str(written).lower() if isinstance(written, bool) else repr(written) if isinstance(written, str) else written
    )
    return f"{fault['msg'].replace('Input should', 'this must')}, not {str(shown)[:40]}"


def exact(into: str, *, difference: bool = False) -> BeforeValidator:
    """Marks a float that is written with a unit, "10 s", and kept in the unit `into`."""

    def read(written: object) -> float:
        if isinstance(written, str):
            return amount(written, into, difference=difference)
        if isinstance(written, bool) or not isinstance(written, int | float):
            raise InputError(f'write this as a number with its unit, like "1 {into or "%"}"')
        if into:
            raise InputError(f'the unit is missing; write it in quotes, like "{written} {into}"')
        return written

    return BeforeValidator(read)


def _label(written: object) -> object:
    return str(written) if isinstance(written, int | float) and not isinstance(written, bool) else written


def _printable(text: str) -> str:
    if not text.strip() or len(text) > 80 or not text.isprintable():
        raise InputError("a name is 1 to 80 printable characters on one line")
    return text.strip()


def _listed(written: object) -> object:
    return written if isinstance(written, list | tuple) else [written]


Real = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=0)]
Flag = Annotated[bool, Field(strict=True)]
Label = Annotated[str, BeforeValidator(_label), AfterValidator(_printable)]  # 35 and "35" name the same point
OneLine = Annotated[str, AfterValidator(one_line)]
OneOrMore = Annotated[list[Item], BeforeValidator(_listed), Field(min_length=1)]
Seconds = Annotated[float, Field(gt=0), exact("s")]
Celsius = Annotated[float, Field(ge=-273.15), exact("°C")]
Kelvins = Annotated[float, Field(ge=0), exact("K", difference=True)]
Fraction = Annotated[float, Field(ge=0, le=1), exact("")]
Metres = Annotated[float, Field(gt=0), exact("m")]
