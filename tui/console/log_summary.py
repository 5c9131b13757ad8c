"""What importing a log found, in the same words for the command and the screen."""

from collections.abc import Mapping
from typing import Any

from thermobench.core.numbers import duration
from thermobench.tui.console import formatting

HEADINGS = ("channel", "unit", "readings", "mean", "overloads")


def extent_and_reading(summary: Mapping[str, Any]) -> list[str]:
    extent = f"{summary['rows']} rows"
    if summary["start"]:
        extent += f" from {summary['start'].replace('T', ' ')}"
    if (seconds := summary["duration_s"]) is not None:
        extent += f", over {duration(seconds) if seconds >= 10 else f'{seconds:.3g} s'}"
    return [extent, "Read as: " + "; ".join(f"{what} {how}" for what, how in summary["read_as"].items())]


def channel_rows(summary: Mapping[str, Any]) -> list[list[str]]:
    return [
        [
            each["name"],
            each["unit"],
            str(each["count"]),
            formatting.measured(each["mean"], None),
            str(each["overloads"] or ""),
        ]
        for each in summary["channels"]
    ]
