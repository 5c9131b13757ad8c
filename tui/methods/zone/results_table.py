"""A survey's results as one table, with a row for each set point and height."""

from thermobench.core.results.reduction import Reduction, Result
from thermobench.core.uncertainty.statement import rounded

_COLUMNS = {
    "radial_half_width": "radial ±",
    "axial_half_width": "axial ±",
    "stability_10_min": "10 min",
    "stability_30_min": "30 min",
}
HEADINGS = ("set point", *_COLUMNS.values(), "zone U", "display off (K)")


def summary(reduction: Reduction) -> list[list[str]]:
    """In millikelvin, but for the last."""
    found = {(result.name, result.point): result for result in reduction.results}

    def at(name: str, point: str) -> Result | None:
        return found.get((name, point)) or found.get((name, point.partition(",")[0]))

    rows = []
    for zone in (result for result in reduction.results if result.main):
        sizes = (f"{1e3 * each.value:.1f}" if (each := at(name, zone.point)) else "-" for name in _COLUMNS)
        expanded = f"{rounded(0.0, 1e3 * zone.expanded)[1]:f}" if zone.expanded else "0"
        off = at("display_deviation", zone.point)
        shown = "{:f} ± {:f}".format(*rounded(off.value, off.expanded)) if off and off.expanded else "-"
        rows.append([zone.point, *sizes, expanded, shown])
    return rows
