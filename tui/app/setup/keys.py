"""The keys of `config.toml` as the fields of a form, and back."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from functools import partial
from typing import Any

from textual.app import App

from thermobench.core.errors import InputError, at
from thermobench.core.numbers import require_one_meaning, split_amount
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse

YES_NO = ("no", "yes")
_FLAGS = {"no": False, "yes": True}


class Kind(Enum):
    TEXT = auto()
    AMOUNT = auto()  # a bare number is written as one
    LIST = auto()
    FLAG = auto()
    DATE = auto()


@dataclass(frozen=True)
class Key:
    name: str  # with dots, for one in a table within the table
    label: str = ""
    hint: str = ""
    kind: Kind = Kind.TEXT
    choices: Sequence[str] = ()

    @property
    def shown_label(self) -> str:
        return self.label or self.name.replace("_", " ")

    def field(self, table: Mapping[str, Any]) -> Field:
        value: Any = table
        for part in self.name.split("."):
            value = value.get(part) if isinstance(value, Mapping) else None
        return Field(
            self.shown_label,
            field_text(value),
            hint=self.hint,
            choices=self.choices,
            many=self.kind == Kind.LIST and bool(self.choices),
        )

    def value(self, text: str) -> Any:
        """None removes the key."""
        if not text:
            return None
        if self.kind == Kind.LIST:
            with at(self.shown_label):
                return split_list(text)
        if self.kind == Kind.FLAG:
            return _FLAGS.get(text, text)
        if self.kind == Kind.DATE:
            try:
                return date.fromisoformat(text)
            except ValueError:
                raise InputError(f"{self.shown_label}: write a date like 2026-01-05") from None
        if self.kind != Kind.AMOUNT:
            return text
        with at(self.shown_label):
            require_one_meaning(text)
        return number_or_text(text)


def field_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(field_text, value))
    if isinstance(value, bool):
        return YES_NO[value]
    if isinstance(value, Mapping):
        return "as in the file"
    return "" if value is None else str(value)


def split_list(text: str, is_one_likely: bool = False) -> list[str]:
    """A comma between two digits is a decimal sign, where other marks part the list."""
    items = [each.strip() for each in re.split(r";|(?<!\d),|,(?!\d)", text) if each.strip()]
    if len(items) == 1 and not is_one_likely and re.search(r"\d,\d", text):
        raise InputError(f"{text[:40]!r} may be one number or several; write 30.5 for one, or 30, 40 for two")
    return items


def number_or_text(text: str) -> float | str:
    with suppress(InputError):
        number, rest = split_amount(text)
        if not rest:
            return int(number) if number.is_integer() else number
    return text


def changes_of(keys: Sequence[Key], table: Mapping[str, Any], typed: Sequence[str]) -> dict[str, Any]:
    """What was left alone keeps whatever a field cannot show, such as a table of coefficients."""
    changes: dict[str, Any] = {}
    for key, text in zip(keys, typed, strict=True):
        if text == key.field(table).value:
            continue
        first, *inner = key.name.split(".")
        if not inner:
            changes[first] = key.value(text)
            continue
        within = changes.setdefault(first, deepcopy(table.get(first) or {}))
        for part in inner[:-1]:
            within = within.setdefault(part, {})
        within[inner[-1]] = key.value(text)
        if not text:
            del within[inner[-1]]
    return changes


def summary(table: Any, keys: Sequence[Key], otherwise: str = "as by default") -> str:
    fields = [key.field(table) for key in keys] if isinstance(table, dict) else []
    return "; ".join(f"{field.label} {field.value}" for field in fields if field.value) or otherwise


def in_words(message: str, keys: Sequence[Key]) -> str:
    """A refusal begins with the key at fault, which the form knows by its label."""
    for key in keys:
        if found := re.match(rf"(?:[^\s:]+\.)?{re.escape(key.name)}(\[\d+\])?:", message):
            return f"{key.shown_label}:{message[found.end() :]}"
    return message


def ask(
    app: App[Any],
    title: str,
    fields: Sequence[Field],
    apply: Callable[..., object],
    changed: Callable[[], object],
    keys: Sequence[Key] = (),
    text: str = "",
) -> None:
    """`apply` is given what was typed, off the screen's thread. If it refuses, the form stays open."""

    def submit(typed: list[str], close: Accept, refuse: Refuse) -> None:
        def done(_: object) -> None:
            close()
            changed()

        run_in_background(app, partial(apply, *typed), done, lambda message: refuse(in_words(message, keys)))

    app.push_screen(Form(title, fields, submit, text))
