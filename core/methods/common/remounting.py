"""Repeats after the specimen was taken out and mounted again. Their scatter is a row of every point's budget."""

import re
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from thermobench.core.results.reduction import Listing
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Input, Node

_NAMED = re.compile(r"\bmounting \d+( #\d+)?$")


class Repeat(NamedTuple):
    ratio: float  # of its conductivity to the first mounting's
    warmer: float  # than that one, K


def is_remounted(state: str, listed: Sequence[str]) -> bool:
    return state in listed or bool(_NAMED.search(state))


def mounting_factor(sheet: Worksheet, repeats: Mapping[str, Repeat], per_kelvin: float) -> Node | float:
    """It takes a result to the mean of all mountings. λ rises by the fraction `per_kelvin`."""
    if not repeats:
        return 1.0
    ratios = {state: repeat.ratio / (1 + per_kelvin * repeat.warmer) for state, repeat in repeats.items()}
    rows = [(state, f"{100 * (ratio - 1):+z.2f}") for state, ratio in ratios.items()]
    sheet.reduction.listings.append(
        Listing("Repeats after remounting", ("state", "λ from the first mounting's (%)"), rows)
    )
    values = [1.0, *ratios.values()]
    u, described = statistics.stdev(values) / len(values) ** 0.5, "the mean of all against the first, and their scatter"
    stated = f"{len(values)} mountings"
    return 1 + Input("remounting", statistics.fmean(values) - 1, u, "%", "normal", len(values) - 1, described, stated)
