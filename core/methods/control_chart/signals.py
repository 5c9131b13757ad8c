"""The limits of a chart of individual values, and its three signals."""

from collections.abc import Sequence

import numpy as np

_RANGE_OF_TWO = 1.128  # the mean range of two normal values, in σ
_RUN = 8


def limits_of(values: Sequence[float]) -> tuple[float, float]:
    """The centre, and σ from the mean moving range, which a slow drift does not widen."""
    return float(np.mean(values)), float(np.abs(np.diff(values)).mean()) / _RANGE_OF_TWO


def signals(values: Sequence[float], centre: float, sigma: float) -> list[list[str]]:
    """For each value, the signals that it completes."""
    scores, found = [round((value - centre) / sigma, 9) for value in values], []
    for index, score in enumerate(scores):
        side, word = (1, "above") if score > 0 else (-1, "below")
        own = [side * each for each in scores[max(index - _RUN + 1, 0) : index + 1]]
        rules = {
            f"beyond 3σ {word}": own[-1] > 3,
            f"two of three beyond 2σ {word}": own[-1] > 2 and sum(each > 2 for each in own[-3:]) >= 2,
            f"eight in a row {word} the centre": len(own) == _RUN and min(own) > 0,
        }
        found.append([text for text, is_met in rules.items() if is_met])
    return found
