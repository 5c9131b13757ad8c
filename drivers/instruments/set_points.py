"""What to do about a set point that an instrument did not take as it was sent."""

from collections.abc import Callable

from thermobench.core.errors import InstrumentError
from thermobench.drivers.links.line import Line


def take_back(line: Line, problem: str, before: str | None, restore: Callable[[], bool]) -> InstrumentError:
    """An instrument may store what it objects to. `restore` writes the old set point, and says if it reads back.

    `before` is that set point in words, or None on the way to the safe state, from which there is no going back.
    """
    if before is None:
        return line.refusal(problem)
    if restore():
        return line.refusal(f"{problem}; it is at {before} as before, read back")
    return line.lost(f"{problem}, and did not go back to {before}", "look at its panel")
