"""How a rig's demonstration comes by its history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from thermobench.core.store.requests import Request


@dataclass(frozen=True)
class Demo:
    hours: float  # about how long the history takes, so that it ends near the present
    edits: Mapping[str, str] = field(default_factory=dict)  # of the template's text
    works_plan: bool = True
    states: int | None = None  # the plan is left to the operator after so many; negative counts from its end
    then: Sequence[Request] = ()
    then_hours: float = 0.0
    speed: float = 30.0  # once the history is made
