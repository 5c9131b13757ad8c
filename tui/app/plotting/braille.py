"""Lines as braille dots. plotext takes seconds for a dozen noisy traces, because it places one dot at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

BLANK = 0x2800
_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # of each dot in a cell, from the top left


def cells(
    x: Sequence[float], y: Sequence[float], limits: tuple[float, float, float, float], width: int, height: int
) -> NDArray[np.int64]:
    """The dots of each cell, top row first. `limits` are left, right, bottom and top. A NaN breaks the line."""
    left, right, bottom, top = limits
    across = (np.asarray(x, float) - left) / (right - left) * (2 * width - 1)
    down = (top - np.asarray(y, float)) / (top - bottom) * (4 * height - 1)
    known = np.isfinite(across + down)
    joined = known[:-1] & known[1:]
    rise, run = np.diff(down)[joined], np.diff(across)[joined]
    # Each segment in pieces that are at most a dot wide; the cap bounds the work for one that ends far outside.
    counts = np.clip(np.ceil(np.abs(run)), 1, 16 * width).astype(int)
    segment = np.repeat(np.arange(len(counts)), counts)
    piece = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    rise, run = (rise / counts)[segment], (run / counts)[segment]
    x0, y0 = across[:-1][joined][segment] + piece * run, down[:-1][joined][segment] + piece * rise
    # Each half of a piece is an upright stroke in the nearer column, and each point a stroke of one dot.
    column = np.rint(np.concatenate([x0, x0 + run, across[known]]))
    ends = np.rint([np.concatenate([y0 + a * rise, y0 + b * rise, down[known]]) for a, b in ((0, 1), (0.5, 0.5))])
    first, last = np.maximum(ends.min(axis=0), 0), np.minimum(ends.max(axis=0), 4 * height - 1)
    inside = (column >= 0) & (column < 2 * width) & (first <= last)
    strokes = np.zeros((4 * height + 1, 2 * width), int)  # of the type of what is added, or `at` is slow
    np.add.at(strokes, (first[inside].astype(int), column[inside].astype(int)), 1)
    np.add.at(strokes, (last[inside].astype(int) + 1, column[inside].astype(int)), -1)
    dots = strokes[:-1].cumsum(axis=0) > 0
    found: NDArray[np.int64] = np.einsum("rdca,da->rc", dots.reshape(height, 4, width, 2), _BITS)
    return found
