"""Where thermometers stand in a block, and how an operator is told to move them."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

Places = Mapping[str, tuple[str, float]]  # each thermometer's hole, and its height above the bottom in metres


@runtime_checkable
class SimulatedOperator(Protocol):
    """On a simulated bench, it does what the operator confirms."""

    def move(self, places: Places) -> None: ...

    def dial(self, celsius: float | None) -> None: ...

    def do(self, deed: str) -> None:
        """One that the rig's own method asks for."""


def level(height: float) -> str:
    return f"{1e3 * height:g} mm" if height else "the bottom"


def instruction(before: Places | None, after: Places) -> str:
    """Without `before`, it says where each one belongs."""
    if before is None:
        heights = dict.fromkeys(height for _, height in after.values())
        groups = (
            ", ".join(f"{name} in {hole}" for name, (hole, own) in after.items() if own == height)
            + f" at {level(height)}"
            for height in heights
        )
        return f"Put {'; '.join(groups)}."
    moved = [name for name in after if after[name][0] != before[name][0]]
    shifted: dict[tuple[str, float], list[str]] = {}
    for name, (_, height) in after.items():
        if name not in moved and height != before[name][1]:
            shifted.setdefault(("raise" if height > before[name][1] else "lower", height), []).append(name)
    parts = [f"{verb} {', '.join(names)} to {level(height)}" for (verb, height), names in shifted.items()]
    # Whatever leaves a hole goes before what enters it.
    occupied = {before[name][0] for name in moved}
    moved.sort(key=lambda name: after[name][0] in occupied)
    into = [f"{name} from {before[name][0]} to {after[name][0]}" for name in moved]
    if len(moved) == 2 and all(after[a][0] == before[b][0] for a, b in (moved, moved[::-1])):
        parts.append(f"swap {' and '.join(moved)}: {', '.join(into)}")
    elif moved:
        parts.append(f"move {', then '.join(into)}")
    if any(before[name][1] or after[name][1] for name in moved):
        parts[-1] += f", at {' and '.join(dict.fromkeys(level(after[name][1]) for name in moved))}"
    text = "; ".join(parts)
    return f"{text[:1].upper()}{text[1:]}."
