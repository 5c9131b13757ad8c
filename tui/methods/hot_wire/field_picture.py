"""A planned field as a picture in characters, which reads the same without colour."""

import numpy as np
from rich.text import Text

from thermobench.core.methods.hot_wire.shot_planner import Forecast

SOLUTIONS = ("finite differences", "the formula for an endless medium")
_MARKS = " .:-=+*#%"
_COLOURS = ("", "blue", "bright_blue", "cyan", "green", "yellow", "bright_yellow", "red", "bright_red")
_RATIO = 3.0  # from one mark's rise to the next


def picture(forecast: Forecast, solution: int, width: int, height: int) -> Text:
    """The section across the wire, to scale where a character is twice as tall as wide, with a line of key below."""
    grid = forecast.grid
    rise = forecast.analytical if solution else grid.rise
    tall, wide = grid.z[-1] - grid.z[0], 2 * grid.y[-1]
    cell = max(wide / max(width - 2, 1), tall / max(height - 4, 1) / 2)
    across = int(wide / 2 / cell - 0.5)
    columns = np.rint(np.abs(np.arange(-across, across + 1)) * cell / grid.step).astype(int)
    levels = np.arange(int(grid.z[-1] / (2 * cell) - 0.25), int(grid.z[0] / (2 * cell) + 0.25) - 1, -1)
    rows = grid.wire + np.rint(levels * 2 * cell / grid.step).astype(int)
    top = float(f"{grid.rise[grid.wire, 3]:.1g}")
    thresholds = top / _RATIO ** np.arange(len(_MARKS) - 2, -1, -1)
    marks = np.searchsorted(thresholds, rise[np.ix_(rows, columns)])
    text = Text(f"┌{'─' * len(columns)}┐\n", no_wrap=True)
    for level, row in zip(levels, marks.tolist(), strict=True):
        text.append("│" if level else "├")
        for column, mark in enumerate(row):
            if not level and column == across:
                text.append("O", "bold")
            else:
                text.append(_MARKS[mark], _COLOURS[mark])
        text.append("│\n" if level else "┤\n")
    text.append(f"└{'─' * len(columns)}┘\n")
    text.append(f"{1e3 * wide:.0f} × {1e3 * tall:.0f} mm at {forecast.duration:.0f} s; O is the wire\n")
    for mark in range(len(_MARKS) - 1, 0, -2):
        text.append(f"{_MARKS[mark]} ", _COLOURS[mark]).append(f">{thresholds[mark - 1]:.2g} K  ")
    return text
