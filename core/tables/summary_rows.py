"""Whether a row named like Mean or Max sums up the rows above it, or is a specimen of that name."""

import re
import statistics
from collections.abc import Callable, Sequence
from contextlib import suppress

from thermobench.core.tables.cells import AmbiguityError, Notation, read_number, split_number

_Statistic = Callable[[list[float]], list[float]]


def _scatters(values: list[float]) -> list[float]:
    s = statistics.stdev(values) if len(values) > 1 else 0.0
    return [s, statistics.pstdev(values), s / len(values) ** 0.5]


_STATISTICS: dict[str, _Statistic] = {
    r"(total |number of )?(rows|records)|count|n": lambda values: [len(values)],
    r"(grand )?totals?|sum(me)?|Σ": lambda values: [sum(values), len(values)],
    r"means?|averages?|avg|mittel(wert)?|moyenne|promedio": lambda values: [statistics.fmean(values)],
    r"summary": lambda values: [statistics.fmean(values), sum(values), len(values)],
    r"median": lambda values: [statistics.median(values)],
    r"st(an)?d(ard)?[ ._]*(dev\w*|err\w*)?|st[ ._]*dev\w*|s\.?d|σ": _scatters,
    r"min(imum)?": lambda values: [min(values)],
    r"max(imum)?": lambda values: [max(values)],
    r"range": lambda values: [max(values) - min(values)],
}
_LABELS = [(re.compile(rf"[#\s]*({words})( value| ?\(.*\)| of .*)?\.?:?", re.I), f) for words, f in _STATISTICS.items()]
_ANY_LABEL = re.compile("|".join(label.pattern for label, _ in _LABELS), re.I)
# A log's footer is known by its label alone, so only the words that could name nothing else count.
FOOTER_LABEL = re.compile(
    r"[#\s]*((grand )?totals?|sum(me|mary)?|means?|averages?|avg|mittel(wert)?|median|st(an)?d(ard)?[ ._]*(dev\w*)?|"
    r"(min|max)(imum)?|count)[.:]?",
    re.IGNORECASE,
)
_NOTATIONS = (Notation(".", ","), Notation(",", "."))


def summary_label(cells: Sequence[str]) -> str:
    return next((cell for cell in cells[:3] if _ANY_LABEL.fullmatch(cell)), "")


def share_that_sums_up(cells: Sequence[str], above: Sequence[Sequence[str]]) -> float:
    """Of the row's numbers, how many are what its label says. One that merely repeats a constant does not count."""
    statistic = next(each for label, each in _LABELS if label.fullmatch(summary_label(cells)))
    return max(_share(cells, above, statistic, notation) for notation in _NOTATIONS)


def _share(cells: Sequence[str], above: Sequence[Sequence[str]], statistic: _Statistic, notation: Notation) -> float:
    agree = []
    for index, cell in enumerate(cells):
        if (own := _read(cell, notation)) is None:
            continue
        column = [found for row in above if index < len(row) and (found := _read(row[index], notation))]
        values, digit = [value for value, _ in column], min((digit for _, digit in column), default=0.0)
        # A spreadsheet calculates with the digits that it does not show.
        expected, slack = (statistic(values), (own[1] + digit) / 2) if values else (statistic([0.0] * len(above)), 0.0)
        if set(values) != {own[0]} or own[0] not in expected:
            agree.append(any(abs(own[0] - each) <= slack * (1 + 1e-9) + 1e-12 * abs(each) for each in expected))
    return statistics.fmean(agree) if agree else 1.0


def _read(cell: str, notation: Notation) -> tuple[float, float] | None:
    """With its last digit."""
    with suppress(AmbiguityError, OverflowError):
        if (parts := split_number(cell)) and (found := read_number(cell, notation)) and abs(found[0]) < 1e100:
            decimals = len(parts[1].partition(notation.decimal)[2] or parts[1].partition(notation.thousands)[2])
            return found[0], 10.0 ** (int(parts[2][1:] or 0) - decimals)
    return None
