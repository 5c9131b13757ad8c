"""A state's verdict as it stands now. Its typed values may have been mended, struck out or dated into it since."""

from thermobench.core.run.round_steadiness import judge_rounds
from thermobench.core.run.run import Run
from thermobench.core.store.rows import AmendmentKind, State
from thermobench.core.store.scans import FOREVER

_SAME_TIME = 1e-5


def states_as_they_stand(run: Run) -> list[State]:
    states, typed = run.file.states(), [name for name in run.config.tolerances if run.is_typed(name)]
    if not typed or not states:
        return states
    struck = run.file.amendments(AmendmentKind.STRIKE)
    watched = {each for name in typed for each in run.config.behind(name)}
    changes = [
        (entry.scan_t, struck.get(str(entry.id), entry).stamp.t)
        for entry in run.file.entries()
        if entry.scan_t is not None and entry.channel in watched
    ]
    return [
        _judged_again(run, typed, state)
        if any(
            state.start - _SAME_TIME <= at <= state.stop + _SAME_TIME and made > state.stamp.t for at, made in changes
        )
        else state
        for state in states
    ]


def _judged_again(run: Run, typed: list[str], state: State) -> State:
    if not state.steady and len(typed) < len(run.config.tolerances):
        return state  # it may have been the scans that were not steady
    changed = run.file.set_points(stop=state.stop - 1e-6, last=1)
    since = changed[0].stamp.t if changed else -FOREVER
    start = state.start - _SAME_TIME if len(typed) == len(run.config.tolerances) else None
    verdict, _ = judge_rounds(run, typed, since, state.stop + _SAME_TIME, start)
    return state._replace(steady=verdict.steady, detail=f"with its rounds as changed since: {verdict.detail}")
