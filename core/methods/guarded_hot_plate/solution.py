"""What each reduction makes of one point."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from thermobench.core.results.reduction import Check
from thermobench.core.uncertainty.model import Node, Step


@dataclass
class Solution:
    conductivity: Node  # with all corrections
    steps: Sequence[Step] = ()  # reported beside it
    checks: list[Check] = field(default_factory=list)
    fitted_offset: Node | None = None  # ΔT₀, where this point's own states determine it
    # The nominal ΔT₀, S_P and S_V, for residuals and figures.
    plane: tuple[float, float, float] | None = None
    characterisation: dict[str, Any] | None = None  # for a characterisation, where the states determine the whole plane
    influence: Sequence[float | None] = ()  # how far λ moves when each state is left out, as a fraction


def no_offset(point: str) -> Check:
    detail = "the states have one power only, so ΔT₀ is taken as zero; add another power, or give loss_offset"
    return Check("loss_offset_known", point, False, detail)
