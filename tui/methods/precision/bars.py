"""u_e, u_B and u_m as bars on one scale, with the verdict beneath them."""

from typing import TYPE_CHECKING

from rich.text import Text

from thermobench.core.units import unit
from thermobench.tui.app.widgets.plain_text import BAD, GOOD, QUIET, WARN, plain

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction

_BARS = {"u_e": ("repeatability", "cyan"), "u_B": ("factors", "yellow"), "u_m": ("method", "green")}


def draw_bars(reduction: "Reduction", width: int) -> Text:
    found = [result for name in _BARS for result in reduction.results if result.name == name]
    lines = []
    if found:
        shown_unit = found[0].unit
        staged = any(result.point for result in found)
        sizes = [result.value * unit(result.unit).factor / unit(shown_unit).factor for result in found]
        for result, size in zip(found, sizes, strict=True):
            meaning, colour = _BARS[result.name]
            label = f"{result.name} {meaning:<14}" + (f"{result.point or 'before':<7}" if staged else "")
            room = max(width - len(label) - len(shown_unit) - 11, 1)
            length = max(round(room * size / max(sizes)), 1) if size else 0
            lines.append(
                Text.assemble(label, ("█" * length, colour), plain(f"{' ' if length else ''}{size:#.3g} {shown_unit}"))
            )
        if all(result.name != "u_m" for result in found):
            lines.append(Text.assemble("u_m method        ", ("not known: the study has no method_uncertainty", QUIET)))
    latest = found[-1].point if found else ""
    for check in reduction.checks:
        if check.name == "readings_complete":
            lines.append(plain(check.detail, WARN))
        elif check.name == "trials_agree" and check.passed:
            continue
        elif check.name == "repeatability_improved" or check.point == latest:
            word = ("passed ", GOOD) if check.passed else ("FAILED ", BAD)
            lines.append(Text.assemble(word, plain(check.detail)))
    return Text("\n").join(lines)
