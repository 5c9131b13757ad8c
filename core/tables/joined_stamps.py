"""Lines whose time stamp is parted from the first reading by a space, and the readings by something else."""

import re
from collections import Counter
from itertools import pairwise

from thermobench.core.tables.cells import kind_of
from thermobench.core.tables.dates import is_moment

_CLOCK = r"([0-9]:[0-5][0-9](?::[0-6][0-9](?:\.[0-9]+)?)?(?: ?[AaPp][Mm])?Z?\]?)(?: +(?:->|-|>)(?= )|:(?= ))? +"
_LINES = 1100  # those that may stand above a table, and some of it


def joined_by(text: bytes) -> str | None:
    """The delimiter of the readings, if that is how most lines with a time are written."""
    lines = [line.decode(errors="replace").strip() for line in text.split(b"\n", _LINES)[:_LINES]]
    timed = [(line, found) for line in lines if len(line) < 2000 and (found := re.search(_CLOCK, line))][-20:]
    heading = next((above for above, line in pairwise(lines) if re.search(_CLOCK, line[:2000])), "")
    is_listed = "," in heading and not re.search(_CLOCK, heading[:2000])
    votes = Counter(mark for line, found in timed for mark in "\t;,|" if _is_joined(line, found, mark, is_listed))
    return next((mark for mark, count in votes.most_common(1) if 2 * count > len(timed)), None)


def _is_joined(line: str, clock: re.Match[str], mark: str, is_listed: bool) -> bool:
    """Where the heading `is_listed` with commas, one among the readings is no decimal comma."""
    stamp, (first, *others) = line[: clock.end(1)].rpartition(mark)[2], line[clock.end() :].split(mark)
    is_decimal_comma = mark == "," and not is_listed and not re.search(r", |\.", line[clock.end() :])
    if not others or is_decimal_comma or kind_of(first.strip()) != "v" or kind_of(others[0].strip()) == "w":
        return False
    is_zone_or_year = re.fullmatch(r"[-+]0\d|[-+]?\d{4}", first.strip()) and is_moment(f"{stamp} {first}".strip())
    return is_moment(stamp.strip()) and not is_zone_or_year


def parted(text: bytes, delimiter: str) -> bytes:
    mark = re.escape(delimiter)
    return re.sub(rf"(?m)^(.{{0,80}}?){_CLOCK}(?![ {mark}]|[AaPp][Mm]\b)".encode(), rb"\1\2" + delimiter.encode(), text)
