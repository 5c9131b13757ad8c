"""Numbers, readings and budgets as text, for commands and screens alike."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from thermobench.core.numbers import as_typed, duration, when, with_unit
from thermobench.core.report.formatting import (
    BUDGET_HEADINGS,
    budget_cells,
    check_cells,
    combined,
    is_number,
    measured,
    monte_carlo,
    small,
    words,
)
from thermobench.core.store.layout import ChannelLayout
from thermobench.core.store.live import OutputView, PlanStatus, PlanView, SteadyVerdict

__all__ = [
    "BUDGET_HEADINGS",
    "budget_cells",
    "check_cells",
    "coarse_age",
    "combined",
    "failed_checks",
    "is_number",
    "measured",
    "monte_carlo",
    "output_state",
    "plan_progress",
    "printable",
    "reading",
    "small",
    "span",
    "steadiness",
    "stretches_table",
    "table",
    "trend",
    "when",
    "words",
]

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Check

_ASCII_LEVELS = str.maketrans("0123", "_.-'")
_BRAILLE = 0x2800
_DOTS = ({"0": 0x40, "1": 0x04, "2": 0x02, "3": 0x01}, {"0": 0x80, "1": 0x20, "2": 0x10, "3": 0x08})  # left and right


def printable(text: object) -> str:
    """Users' text without the control characters that would act on a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def failed_checks(checks: Sequence["Check"]) -> str:
    return ", ".join(dict.fromkeys(words(check.name) for check in checks if not check.passed))


def trend(levels: str, width: int, ascii_only: bool = False) -> str:
    """A thin line, of `levels` as a reading has them. A braille cell holds two points."""
    count = width if ascii_only else 2 * width
    points = [levels[i * len(levels) // count] for i in range(count)] if len(levels) > 1 else " " * count
    if ascii_only:
        return "".join(points).translate(_ASCII_LEVELS)
    dots = [_DOTS[i % 2].get(level, 0) for i, level in enumerate(points)]
    return "".join(chr(_BRAILLE + left + right) for left, right in zip(dots[::2], dots[1::2], strict=True))


def reading(value: float | None, channel: ChannelLayout, last_digit: float | None = None) -> str:
    """With a fixed number of decimals, so that a column does not jump about."""
    if value is None:
        return "-"
    if channel.source == "manual":
        return as_typed(float(f"{value:.10g}"), last_digit)
    decimals = 3 if "temperature" in channel.quantity or channel.unit in ("°C", "K") else 5
    return f"{value:z.{decimals}f}" if abs(value) < 1e6 else f"{value:.6g}"


def span(low: float | None, high: float | None, unit: str) -> str:
    if low is None and high is None:
        return unit
    if low is None:
        return with_unit(f"up to {high:g}", unit)
    if high is None:
        return with_unit(f"from {low:g}", unit)
    return with_unit(f"{low:g} to {high:g}", unit)


def output_state(view: OutputView, unit: str) -> str:
    if view.set_point is None:
        return "UNKNOWN"
    if view.on:
        return with_unit(f"{view.set_point:.5g}", unit)
    return "stopped" if unit == "°C" else "off"


def steadiness(verdict: SteadyVerdict, channels: Mapping[str, ChannelLayout]) -> str:
    if verdict.steady:
        return verdict.detail.replace("steady", "STEADY", 1)
    left = f" (~{duration(verdict.time_left)})" if verdict.time_left else ""
    text = f"Not steady{left}: {verdict.detail}"
    if verdict.heading_for is not None and (verdict.excess or 0) > 1:
        final = f"{verdict.heading_for:z.4g}"
        text += f"; predicted {with_unit(final, channels[verdict.channel].unit)}"
    return text


def plan_progress(plan: PlanView) -> str:
    text = f"Plan {plan.status}, step {plan.step} of {plan.steps}: {plan.doing}"
    if plan.status == PlanStatus.READY:
        return f"Plan of {plan.steps} steps, not started"
    return f"{text} (about {duration(plan.time_left)} left)" if plan.time_left else text


def table(headings: Sequence[str] | None, rows: Sequence[Sequence[str]], indent: str = "  ") -> str:
    lines = [
        [printable(cell).replace("\n", " ") for cell in row] for row in ([headings] if headings else []) + list(rows)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    right = [i > 0 and all(is_number(row[i]) for row in rows) for i in range(len(widths))]
    return "\n".join(
        indent
        + "  ".join(c.rjust(w) if r else c.ljust(w) for c, w, r in zip(line, widths, right, strict=True)).rstrip()
        for line in lines
    )


def stretches_table(found: Sequence[Mapping[str, Any]], indent: str = "  ") -> str:
    if not found:
        return "The watched channels lie level nowhere; see the plots, and [steady] in config.toml."
    headings = ["began", *(f"{name} ({mean['unit']})" for name, mean in found[0]["means"].items()), ""]
    rows = [
        [
            each["start"].replace("T", " ")[:16],
            *(reading(mean["value"], ChannelLayout("", mean["unit"])) for mean in each["means"].values()),
            _stretch_verdict(each),
        ]
        for each in found
    ]
    return table(headings, rows, indent)


def _stretch_verdict(stretch: Mapping[str, Any]) -> str:
    if stretch["state"]:
        return f"state {stretch['state']}"
    return "steady" if stretch["steady"] else f"NOT STEADY: {stretch['detail']}"


def coarse_age(seconds: float) -> str:
    """So that a table does not change between scans."""
    return "<2 min" if seconds < 100 else duration(seconds)
