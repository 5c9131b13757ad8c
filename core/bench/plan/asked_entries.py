"""Which typed values answer a plan's questions. One round may answer several that follow each other."""

from collections.abc import Sequence

from thermobench.core.bench.plan.steps import Ask, Step


class AskedEntries:
    def __init__(self) -> None:
        self._round_at: float | None = None  # when the round that answered the last question was typed
        self._answered: set[str] = set()  # by that round

    def forget(self) -> None:
        self._round_at, self._answered = None, set()

    def answers(self, channel: str, typed_at: float | None, asked_at: float) -> bool:
        """It was typed since the question was asked, or in the round that answered the one before. It serves once."""
        if typed_at is None:
            return False
        if typed_at == self._round_at:
            is_new = channel not in self._answered
            self._answered.add(channel)
            return is_new
        if typed_at < asked_at:
            return False
        self._round_at, self._answered = typed_at, {channel}
        return True


def round_asked_for(steps: Sequence[Step]) -> list[str]:
    """The channels that the first of these steps ask for, until one comes a second time."""
    names: list[str] = []
    for step in steps:
        if not isinstance(step, Ask) or not step.enter or step.enter in names:
            break
        names.append(step.enter)
    return names
