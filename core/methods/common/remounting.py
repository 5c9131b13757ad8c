"""Repeats after the specimen was taken out and mounted again. Their scatter is a row of every point's budget."""

import re
import statistics
from collections.abc import Mapping, Sequence

from thermobench.core.results.reduction import Listing
from thermobench.core.results.study import Worksheet
from thermobench.core.uncertainty.model import Input, Node

_NAMED = re.compile(r"\bmounting \d+( #\d+)?$")


def is_remounted(state: str, listed: Sequence[str]) -> bool:
    return state in listed or bool(_NAMED.search(state))


def mounting_factor(sheet: Worksheet, ratios: Mapping[str, float]) -> Node | float:
    """From each repeat's conductivity against the first mounting's. It takes a result to the mean of all mountings."""
    if not ratios:
        return 1.0
    rows = [(state, f"{100 * (ratio - 1):+z.2f}") for state, ratio in ratios.items()]
    sheet.reduction.listings.append(
        Listing("Repeats after remounting", ("state", "λ from the first mounting's (%)"), rows)
    )
    values = [1.0, *ratios.values()]
    u, described = statistics.stdev(values) / len(values) ** 0.5, "the mean of all against the first, and their scatter"
    stated = f"{len(values)} mountings"
    return 1 + Input("remounting", statistics.fmean(values) - 1, u, "%", "normal", len(values) - 1, described, stated)
