"""What the heading of a column of times says of their form."""

import re
from collections.abc import Sequence
from typing import Literal

from thermobench.core.errors import InputError
from thermobench.core.tables.dates import STOPWATCH, read_zone

Counting = Literal["hours", "minutes"]  # what the 1 of 1:30 is


def headed_order(heading: str) -> str | None:
    """Of `Date (MM/DD/YYYY)` or `TT.MM.JJ`."""
    found = re.search(r"\b([dtmyj])\1*[-/.]([dtm])\2*[-/.]([dtyj])\3*\b", heading.lower())
    return "".join(found.groups()).translate(str.maketrans("tj", "dy")) if found else None


def headed_zone(heading: str) -> int | None:
    found = re.search(r"(?<![^\W_])((?i:UTC|GMT)(?: ?[-+−] ?[0-9:]+)?|[A-Z]{1,2}[SDE][TZ])(?![^\W_])", heading)
    return read_zone(found[1]) if found else None


def headed_counting(heading: str, unit: str) -> Counting | None:
    if re.search(r"(?i)(?<![a-z])h+\]? ?: ?m", heading) or unit == "h":
        return "hours"
    return "minutes" if re.search(r"(?i)(?<![a-z])m(m|in)?\]? ?: ?s", heading) or unit in ("min", "s") else None


def have_two_parts(cells: Sequence[str]) -> bool:
    """Whether any is like 1:30, which may be hours or minutes."""
    return any(re.fullmatch(r"-?[0-9]+:[0-9]+", cell) for cell in cells)


def have_fractions(cells: Sequence[str]) -> bool:
    """Like 20:00.0, which only a stopwatch shows."""
    return bool(cells) and bool(re.fullmatch(r"-?[0-9]+:[0-9]+[.,][0-9]+", cells[0]))


def require_untouched_stopwatch(cells: Sequence[str]) -> None:
    """Under mm:ss. A spreadsheet takes a typed 1:30 for a time of day, and saves it as 01:30:00."""
    whole = [cell for cell in cells if cell and not re.match(STOPWATCH, cell)]
    if len(whole) > 2 and all(re.search(r":00(\.0+)?$", cell) for cell in whole) and re.match("0*[1-9]", whole[-1]):
        raise InputError(
            f"its heading says minutes and seconds, but {whole[-1]} has hours, as a spreadsheet makes of them; "
            "give the times in seconds, or head the column hh:mm:ss"
        )
