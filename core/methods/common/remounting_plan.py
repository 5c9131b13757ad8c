"""The steps by which a plan has the specimen taken out, mounted again and measured once more."""

from collections.abc import Sequence

from thermobench.core.bench.plan.steps import Ask, Capture, Step, set_step
from thermobench.core.config.bench import BenchConfig

_ASK = "The heaters are off, but the plates may be hot. Take the specimen out, mount it again, and confirm."


def remounting_steps(
    config: BenchConfig, outputs: Sequence[str], mountings: int, state: str, settle: Sequence[Step]
) -> list[Step]:
    found: list[Step] = []
    for number in range(2, mountings + 1):
        off = set_step(config, dict.fromkeys(outputs, "off"))
        found += [off, Ask(_ASK), *settle, Capture(f"{state}, mounting {number}")]
    return found
