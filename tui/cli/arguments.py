"""Telling options from values that begin with a minus, like -10 and "-5 °C in the bath"."""

import re
from collections.abc import Sequence

import click

_VALUE = re.compile(r"-[\d.,]|-+\s|-[^-=]*\s")


def with_values_last(command: click.Command, words: Sequence[str]) -> list[str]:
    """The options, then `--`, then the values. Click would look for -h and its like inside a value."""
    if isinstance(command, click.Group):
        return list(words)
    takes_value = {"-h": False, "--help": False}
    for each in command.params:
        if isinstance(each, click.Option):
            takes_value |= dict.fromkeys([*each.opts, *each.secondary_opts], not each.is_flag)
    takes_any_text = command.ignore_unknown_options or command.context_settings.get("ignore_unknown_options")
    options, values, rest = list[str](), list[str](), iter(words)
    for word in rest:
        if word == "--":
            values += rest
        elif takes_value.get(word):
            if (value := next(rest, None)) is None:
                return list(words)  # click says what is missing
            options += [word, value]
        elif word.partition("=")[0] in takes_value:
            options.append(word)
        else:
            is_value = takes_any_text or word == "-" or not word.startswith("-") or _VALUE.match(word)
            (values if is_value else options).append(word)
    if takes_any_text and values and "-h" in options:
        raise click.UsageError("-h stands among other words; put the text in quotes, or ask with --help")
    return [*options, "--", *values]
