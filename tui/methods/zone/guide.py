"""What the survey's page tells of its plan, read from the run file off the screen's thread."""

from dataclasses import dataclass
from enum import StrEnum

from thermobench.core.bench.plan.ambient import AmbientLimit
from thermobench.core.bench.plan.placement import Places
from thermobench.core.bench.plan.progress import PlanProgress, Stages
from thermobench.core.methods.bench_hooks import read_plan
from thermobench.core.methods.zone.plan import room_limits
from thermobench.core.methods.zone.positions import Position
from thermobench.core.methods.zone.study import ZoneStudy
from thermobench.core.run.run import Run
from thermobench.core.store.live import PlanStatus
from thermobench.core.store.rows import AmendmentKind


class StageStatus(StrEnum):
    """The values are shown beside the stages."""

    DONE = "done"
    EXCLUDED = "excluded"
    SKIPPED = "skipped"
    CURRENT = "now"
    NEXT = "next"  # put off by a redo
    NOT_REACHED = ""


@dataclass(frozen=True)
class Guide:
    holes: list[str]
    reference_hole: str
    reference: str  # the thermometer
    heights: list[float]  # all that the plan visits
    places: Places  # where they stand, or are to be put
    before: Places | None  # where they stand, while a move is asked for
    move_asked: bool
    stages: list[tuple[str, StageStatus]]  # with each one's name
    limits: list[AmbientLimit]
    room: dict[str, list[float]]  # the lowest and highest so far


def read_guide(run: Run) -> Guide:
    study = ZoneStudy.read(run.config.study, "study")
    stages = Stages(read_plan(run.config)[1])
    progress = PlanProgress.read(run.file, stages.steps)
    going = progress.status not in (PlanStatus.READY, PlanStatus.FINISHED)
    excluded = run.file.amendments(AmendmentKind.EXCLUDE_STATE)
    wanted = stages.places(progress.index) if going else None
    standing = stages.places(progress.moved)

    def status(start: int) -> StageStatus:
        if kept := progress.kept.get(str(start)):
            return StageStatus.EXCLUDED if kept["state"] in excluded else StageStatus.DONE
        if going and start == stages.current(progress).start:
            return StageStatus.CURRENT
        if any(each["start"] == start for each in progress.pending):
            return StageStatus.NEXT
        return StageStatus.SKIPPED if start < stages.reached(progress) else StageStatus.NOT_REACHED

    visited = (stages.places(index) or {} for index in range(len(stages.steps)))
    return Guide(
        holes=[hole.name for hole in study.block.holes],
        reference_hole=study.reference_hole,
        reference=study.reference_thermometer,
        heights=sorted({0.0, *(height for places in visited for _, height in places.values())}),
        places=wanted or standing or Position(0.0, "stability").places(study),
        before=standing if wanted else None,
        move_asked=wanted is not None,
        stages=[(name, status(start)) for start, name in stages.names.items()],
        limits=room_limits(run.config, study),
        room=progress.room,
    )
