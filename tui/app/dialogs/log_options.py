"""The options of `import` as the fields of a form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from thermobench.core.errors import InputError, at
from thermobench.core.tables.dates import ORDERS
from thermobench.core.tables.log_options import DELIMITERS, LogOptions, read_period
from thermobench.tui.app.widgets.dialog import Field

_ORDERS = {words: order for order, words in ORDERS.items()}
_DECIMALS = {"point": ".", "comma": ","}
_STOPWATCH = "minutes and seconds"
_FLAGS = {
    **{words.replace(" ", "-"): f'dates "{words}"' for words in _ORDERS},
    **{f"decimal-{word}": f'decimal "{word}"' for word in _DECIMALS},
    "minutes-seconds": f'1:30 as "{_STOPWATCH}"',
    **{name: f'"{name.replace("-", " ")}"' for name in ("names-line", "time-column", "delimiter", "period", "start")},
    **{name: name for name in ("encoding", "sheet", "unit")},
}


def in_form_words(message: str) -> str:
    """The reader's messages name the command's flags."""
    return re.sub(r"(?<!\S)--([a-z-]+)", lambda flag: _FLAGS.get(flag[1], flag[0]), message)


def option_fields(options: LogOptions, guessed: Mapping[str, str]) -> list[Field]:
    def chosen(label: str, value: str | None, named: Mapping[str, str]) -> Field:
        word = next((word for word, each in named.items() if each == value), "")
        return Field(label, word, hint=guessed.get(label, ""), choices=["", *named])

    return [
        chosen("dates", options.order, _ORDERS),
        chosen("decimal", options.decimal, _DECIMALS),
        chosen("delimiter", options.delimiter, DELIMITERS),
        Field("names line", str(options.names_line or ""), hint=guessed.get("names", "")),
        Field("time column", options.time_column or "", hint=guessed.get("time", "")),
        Field("1:30", _STOPWATCH * options.is_stopwatch, hint="hours and minutes", choices=["", _STOPWATCH]),
        Field("start", options.start or "", hint="of a log without dates, like 2024-01-31 14:30"),
        Field("period", f"{options.period:g} s" if options.period else "", hint="of a log without times, like 10 s"),
        Field("encoding", options.encoding or "", hint=guessed.get("encoding", "")),
        Field("sheet", options.sheet or "", hint="of a workbook"),
    ]


def options_of(before: LogOptions, typed: Sequence[str]) -> LogOptions:
    order, decimal, delimiter, line, time_column, stopwatch, start, period, encoding, sheet = typed
    if line and not re.fullmatch("[1-9][0-9]{0,2}", line):
        raise InputError("names line: give its number, as the file's first lines show it")
    with at("period"):
        seconds = read_period(period) if period else None
    after = LogOptions(
        order=_ORDERS.get(order),
        decimal=_DECIMALS.get(decimal),
        encoding=encoding or None,
        sheet=sheet or None,
        period=seconds,
        start=start or None,
        delimiter=DELIMITERS.get(delimiter),
        names_line=int(line) if line else None,
        time_column=time_column or None,
        is_stopwatch=bool(stopwatch),
    )
    # Units go by the channels' names, which these may change.
    naming = ("encoding", "sheet", "delimiter", "names_line", "time_column")
    has_same_names = all(getattr(before, key) == getattr(after, key) for key in naming)
    return replace(after, units=before.units) if has_same_names else after
