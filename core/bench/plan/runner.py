"""Works through a plan, a little after each scan. Its progress is kept in the run file, so it survives a restart."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import asdict

from thermobench.core.bench.clock import shown_speed
from thermobench.core.bench.futures import finished, then
from thermobench.core.bench.plan.ambient import AmbientWatch
from thermobench.core.bench.plan.asked_entries import AskedEntries, round_asked_for
from thermobench.core.bench.plan.capture import capture, true_name
from thermobench.core.bench.plan.placement import SimulatedOperator, instruction
from thermobench.core.bench.plan.progress import Observation, PlanProgress, Stages
from thermobench.core.bench.plan.steps import (
    Ask,
    AwaitAmbient,
    Capture,
    Dial,
    Move,
    Set,
    Step,
    Wait,
    is_wait_until_steady,
)
from thermobench.core.bench.plan.timing import TimedSetting, timed_settings
from thermobench.core.bench.run_writer import RunWriter
from thermobench.core.bench.safety.controls import Controls
from thermobench.core.config.plan import Plan
from thermobench.core.errors import BenchError, InputError
from thermobench.core.numbers import duration
from thermobench.core.run.editor import RunEditor
from thermobench.core.run.run import Run
from thermobench.core.store.live import PlanStatus, PlanView, Question, SteadyVerdict
from thermobench.core.store.requests import Exclude, PlanCommand
from thermobench.core.store.rows import PLAN, AmendmentKind

REDONE = "its step was redone"
_GRACE, _GRACE_SHARE = 3.0, 0.02  # real seconds, or this share of its time
_BY_EYE = "judged steady by the operator"
_ALLOWED_WHILE = {
    PlanCommand.START: (PlanStatus.READY, PlanStatus.FINISHED, PlanStatus.FAILED),
    PlanCommand.PAUSE: (PlanStatus.RUNNING,),
    PlanCommand.RESUME: (PlanStatus.WAITING, PlanStatus.PAUSED, PlanStatus.FAILED),
    PlanCommand.SKIP: (PlanStatus.RUNNING, PlanStatus.PAUSED, PlanStatus.FAILED),
    PlanCommand.REDO: (PlanStatus.RUNNING, PlanStatus.PAUSED, PlanStatus.FAILED, PlanStatus.FINISHED),
}
_MENDS = {PlanStatus.READY: "start it", PlanStatus.PAUSED: "resume it", PlanStatus.RUNNING: "see `thermobench status`"}


class PlanRunner:
    def __init__(
        self,
        plan: Plan,
        steps: Sequence[Step],
        run: Run,
        controls: Controls,
        editor: RunEditor,
        writer: RunWriter,
        operator: SimulatedOperator | None,
    ) -> None:
        self._plan, self._steps, self.simulated_operator = plan, steps, operator
        self._run, self._controls, self._editor, self._writer = run, controls, editor, writer
        self._progress = PlanProgress.read(run.file, steps)
        self._gate = controls.gate
        self._timed = timed_settings(run.config, steps, plan.end_safe)
        self._ending: Future[str] | None = None  # the bench is being made safe at its end
        self._asked = time.monotonic()
        self._setting: list[Future[str]] | None = None
        self._entries = AskedEntries()
        self._stages, self._ambient = Stages(steps), AmbientWatch(run)
        self._breach: tuple[str, str] | None = None  # of the ambient limits, while that holds the plan up

    @property
    def status(self) -> PlanStatus:
        return self._progress.status

    @property
    def shown_status(self) -> PlanStatus:
        """It has not ended until the outputs have been read back."""
        return PlanStatus.RUNNING if self._ending and not self._ending.done() else self.status

    @property
    def wake_at(self) -> float:
        """The run time at which heating for a set time is to end, which does not wait for a scan."""
        if self.status == PlanStatus.RUNNING and isinstance(step := self.step, Wait) and self._timed_now():
            return self._progress.since + (step.seconds or 0.0)
        return math.inf

    def _timed_now(self) -> list[TimedSetting]:
        return [each for each in self._timed if each.first <= self._progress.index <= each.last]

    def _rewound(self) -> int:
        """Heating for a set time that was cut short is done again from its beginning, and from rest if it began so."""
        index = self._progress.index
        while earlier := [each.first for each in self._timed if each.first < index < each.last]:
            index = min(earlier)
        if index and any(each.first == index for each in self._timed) and is_wait_until_steady(self._steps[index - 1]):
            return index - 1
        return index if index < self._progress.index else self._stages.rewound(self._progress)

    @property
    def why(self) -> str:
        return self._progress.why

    @property
    def captures(self) -> int:
        return sum(isinstance(step, Capture) for step in self._steps)

    @property
    def step(self) -> Step:
        return self._steps[self._progress.index]

    @property
    def doing(self) -> str:
        step, before = self._steps[self._progress.index], self._stages.places(self._progress.moved)
        if isinstance(step, Move) and before != step.places:
            return instruction(before, step.places)
        return f"wait for the room: {self._breach[1]}" if self._breach else step.text

    @property
    def question(self) -> Ask | None:
        step = self._steps[self._progress.index] if self.status == PlanStatus.RUNNING else None
        if isinstance(step, Move | Dial) and not self._holds(step):
            return Ask(self.doing)
        if step and self._breach and self._run.config.channel[self._breach[0]].kind == "manual":
            return Ask(f"The {self._breach[1]}. Enter it again when it is back.", enter=self._breach[0])
        return step if isinstance(step, Ask) else None

    def _holds(self, step: Move | Dial) -> bool:
        progress = self._progress
        return (
            step.celsius == progress.dial
            if isinstance(step, Dial)
            else step.places == self._stages.places(progress.moved)
        )

    def command(self, command: PlanCommand, state: str, operator: str) -> Future[str]:
        """`state` names what is to be redone."""
        self._require_allowed(command)
        if command == PlanCommand.REDO:
            return finished(self._redo(state, operator))
        if command == PlanCommand.PAUSE:
            return self._pause(operator)

        def noted(text: str) -> str:
            self._writer.add_diary("plan", text, operator)
            return text

        match command:
            case PlanCommand.START:
                text = noted("Plan started.")
                self._progress = PlanProgress(PlanStatus.RUNNING, texts=self._progress.texts)
                self._asked = time.monotonic()
                self._enter(0)
            case PlanCommand.SKIP:
                text = noted(f"Plan step skipped: {self.doing.rstrip('.')}.")
                self._pass(skipped=True)
            case PlanCommand.RESUME if self.question:
                text = noted(f"Confirmed: {self.doing}")
                self._pass(skipped=False)
            case PlanCommand.RESUME:
                text = noted("Plan resumed.")
                self._resume()
        return finished(text)

    def _pause(self, operator: str) -> Future[str]:
        """It would make heating for a set time last for ever, so that is ended."""
        self._writer.add_diary("plan", "Plan paused.", operator)
        timed = {self._run.config.output_of(each.name) for each in self._timed_now()}
        self._progress.status, self._progress.why = PlanStatus.PAUSED, f"by {operator}"
        self._progress.interrupted |= bool(timed)
        self._save()
        if not timed:
            return finished("Plan paused.")
        made_safe = self._gate.make_safe(timed, operator)
        return then(made_safe, lambda report: f"Plan paused, which ends heating for a set time. {report}")

    def _require_allowed(self, command: PlanCommand) -> None:
        if not self._steps:
            raise InputError("this run's configuration has no [plan]; add one, then `thermobench stop` and `start`")
        allowed = _ALLOWED_WHILE[command]
        if self.status not in allowed and not (self.question and PlanStatus.WAITING in allowed):
            mend = _MENDS.get(self.status, "start it again")
            raise BenchError(f"the plan is {self.status}, so there is nothing to {command}; {mend}")
        if command in (PlanCommand.START, PlanCommand.RESUME, PlanCommand.REDO):
            self._gate.require_running("the plan")

    def after_restart(self, outputs_kept: bool) -> None:
        if self.status == PlanStatus.RUNNING:
            self._progress.interrupted = not outputs_kept
            if not outputs_kept:
                self._halt(PlanStatus.PAUSED, "the recorder was restarted")
            elif not self._timed_now():  # heating for a set time goes on to its own end, and no longer
                self._enter(self._stages.rewound(self._progress))
        elif not outputs_kept:
            self._progress.interrupted = True

    def _resume(self, start: int | None = None) -> None:
        progress = self._progress
        progress.interrupted = progress.interrupted or self._gate.closed_at > self._asked
        progress.status, progress.why, self._asked = PlanStatus.RUNNING, "", time.monotonic()
        if start is not None:
            progress.steady, progress.began, progress.waived = None, None, False
        elif progress.interrupted or progress.began is not None:
            start = self._rewound()
        self._enter(progress.index if start is None else start)

    def _redo(self, name: str, operator: str) -> str:
        """Work one stage again, and then go on from the beginning of the one that this puts off."""
        progress, stages = self._progress, self._stages
        start, current = stages.to_redo(progress, name), stages.current(progress).start
        text = f"Plan step redone: {stages.names[start]}."
        if start != current:
            progress.pending.append({"start": current, "settings": progress.settings})
        if kept := progress.kept.pop(str(start), None):
            self._take_up(kept["settings"])
            if kept["state"] not in self._run.file.amendments(AmendmentKind.EXCLUDE_STATE):
                self._editor.apply(self._writer.stamp(operator), Exclude("state", kept["state"], REDONE))
            text += " Its earlier readings stay in the record, excluded."
        self._writer.add_diary("plan", text, operator)
        progress.moved = None
        self._resume(start)
        return text

    def _take_up(self, settings: dict[str, str]) -> None:
        self._progress.interrupted |= list(settings.items()) != list(self._progress.settings.items())
        self._progress.settings = dict(settings)

    def _pass(self, skipped: bool) -> None:
        """On from this step at the operator's word. Without its move or its temperature, a stage is skipped whole."""
        progress, step = self._progress, self._steps[self._progress.index]
        if isinstance(step, AwaitAmbient):
            progress.waived = True
        elif skipped and (isinstance(step, Move | Dial) or (isinstance(step, Set) and step.standing)):
            progress.index = self._stages.current(progress)[-1]
        elif isinstance(step, Move):
            progress.moved = progress.index
            self._writer.changes.append("the thermometers were moved")
            if self.simulated_operator:
                self.simulated_operator.move(step.places)
        elif isinstance(step, Dial):
            progress.dial = step.celsius
            self._writer.changes.append("the dial was set")
            if self.simulated_operator:
                self.simulated_operator.dial(step.celsius)
        elif isinstance(step, Ask) and step.deed and self.simulated_operator and not skipped:
            self.simulated_operator.do(step.deed)
        elif isinstance(step, Ask) and step.settled and not skipped:
            progress.steady = asdict(SteadyVerdict(True, _BY_EYE))
        self._next()

    def _next(self) -> None:
        progress = self._progress
        if isinstance(self._steps[progress.index], AwaitAmbient):
            progress.began = self._writer.now()
        if isinstance(self._steps[progress.index], Capture):
            progress.began, progress.waived = None, False
            if progress.pending:
                put_off = progress.pending.pop()
                self._take_up(put_off["settings"])
                self._enter(put_off["start"])
                return
        self._enter(progress.index + 1)

    def _enter(self, index: int) -> None:
        progress = self._progress
        self._setting = self._breach = None
        if index != progress.index + 1 or not isinstance(self.step, Ask):
            self._entries.forget()
        if progress.began is not None and index <= self._stages.readings_start(progress):
            progress.began = None
        progress.index, progress.since = min(index, len(self._steps) - 1), self._writer.now()
        if index == len(self._steps):
            self._halt(PlanStatus.FINISHED, "")
        elif asked := self.question:
            self._writer.add_diary("plan", f"The plan asks: {asked.text}")
        self._save()

    def _halt(self, status: PlanStatus, why: str) -> None:
        self._progress.status, self._progress.why = status, why
        heading = "Plan gave up" if status == PlanStatus.FAILED else f"Plan {status}"
        heading += f": {why}" if why else ""
        if status == PlanStatus.FAILED or (status == PlanStatus.FINISHED and self._plan.end_safe):
            self._ending = self._gate.close(heading, kind="plan")
            self._progress.interrupted = True
        else:
            self._writer.add_diary("plan", f"{heading}.")
        self._save()

    def _save(self) -> None:
        progress = asdict(self._progress)
        self._writer.write(lambda file: file.put("plan", progress))
        self._writer.has_news = True

    def advance(self, seen: Observation) -> bool:
        """True if a step was finished, so that the next may be looked at straight away."""
        progress = self._progress
        if progress.status != PlanStatus.RUNNING:
            return False
        if self._gate.closed_at > self._asked:
            progress.interrupted = True
            self._halt(PlanStatus.PAUSED, "the interlock tripped" if self._gate.trip else "everything was switched off")
            return False
        try:
            if progress.interrupted:
                progress.interrupted = not self._apply(progress.settings)
                if not progress.interrupted:
                    self._enter(progress.index)
                return not progress.interrupted
            if (
                progress.began is not None
                and not progress.waived
                and self._outside(room := self._stages.readings_start(progress), seen)
            ):
                self._enter(room)
                return True
            if not self._work(self._steps[progress.index], seen):
                return False
        except BenchError as error:
            self._halt(PlanStatus.FAILED, str(error))
            return False
        self._next()
        return True

    def _outside(self, index: int, seen: Observation) -> tuple[str, str] | None:
        step = self._steps[index]
        return (
            self._ambient.breach(step.limits, seen.t, self._progress.room) if isinstance(step, AwaitAmbient) else None
        )

    def _apply(self, settings: dict[str, str], of_step: bool = False) -> bool:
        """True once all are read back."""
        if self._setting is None:
            timed = {each.name: each.seconds for each in self._timed if of_step and each.first == self._progress.index}
            self._setting = []
            for name, text in settings.items():
                allowed = timed[name] + self._grace(timed[name]) if name in timed else None
                self._setting.append(self._controls.set(name, text, PLAN, self._asked, allowed))
                others = {each: value for each, value in self._progress.settings.items() if each != name}
                # In the order in which they were last set. Only its own step makes a timed one, with its deadline.
                self._progress.settings = others if name in timed else others | {name: text}
        return all(future.done() and future.result() is not None for future in self._setting)

    def _grace(self, seconds: float) -> float:
        """How late the plan may be in ending a timed setting, before the gate does."""
        return max(_GRACE * shown_speed(self._writer.clock), _GRACE_SHARE * seconds)

    def _work(self, step: Step, seen: Observation) -> bool:
        progress = self._progress
        match step:
            case Set():
                progress.steady = None
                values = dict(step.values(self._run)) if self._setting is None else {}
                return (step.standing and self._stands(values)) or self._apply(values, of_step=True)
            case Move() | Dial():
                progress.steady = None
                if isinstance(step, Move) and self._holds(step):
                    progress.moved = progress.index
                return self._holds(step)
            case AwaitAmbient():
                return self._ambient_is_fit(seen)
            case Wait(None):
                return self._is_steady(step, seen)
            case Wait(seconds) if self._timed_now() or self._run.by_hand:
                return self._writer.now() - progress.since >= (seconds or 0.0) - 1e-6
            case Wait(seconds):
                return seen.t - progress.since >= (seconds or 0.0)
            case Ask():
                switched = step.input is not None and step.input == seen.input
                channel = step.enter or ""
                return switched or self._entries.answers(channel, seen.entered.get(channel), progress.since)
            case Capture() if seen.is_joining:
                return False
            case Capture():
                name = true_name(step.name, self._run, progress) if self._plan.steps else step.name
                capture(self._run, self._editor, self._writer.stamp(PLAN), name, progress, seen)
                kept = {"state": self._run.file.states()[-1].name, "settings": progress.settings}
                progress.kept[str(self._stages.current(progress).start)] = kept
                return True

    def _stands(self, values: dict[str, str]) -> bool:
        """The plan has set these, and nobody has changed them since."""
        states = {name: self._controls.outputs[name].state for name in values}
        return bool(values) and all(
            self._progress.settings.get(name) == text
            and (state := states[name])
            and state.on
            and state.set_point == self._run.config.set_point(name, text)
            for name, text in values.items()
        )

    def _ambient_is_fit(self, seen: Observation) -> bool:
        before, self._breach = self._breach, self._outside(self._progress.index, seen)
        if self._breach and not before:
            self._writer.add_diary("plan", f"The plan waits, and then takes this step's readings: {self._breach[1]}.")
        if self._breach and seen.t - self._progress.since > (longest := self._plan.give_up_after):
            raise BenchError(f"after {duration(longest)} (plan.give_up_after), {self._breach[1]}")
        return self._breach is None

    def _is_steady(self, step: Wait, seen: Observation) -> bool:
        progress, states = self._progress, self._run.file.states() if seen.verdict.steady else []
        # A stretch that the last state already used would be the same measurement twice.
        if seen.verdict.steady and self._controls.arrived and not (states and seen.verdict.start < states[-1].stop):
            progress.steady = asdict(seen.verdict)
            progress.waits.append(seen.t - progress.since)
            return True
        if self._setting is not None:
            self._apply({})  # raises if an instrument refused the fallback
        if cause := next(iter(self._controls.unreachable.values()), None):
            if self._controls.is_too_warm:
                raise BenchError(f"{cause}; insulate the edges, cool the room, or plan a warmer state")
            if step.fallback is None or self._setting is not None:
                raise BenchError(cause)
            self._writer.add_diary("plan", f"The plan aims lower, because {cause}.")
            self._apply(dict(step.fallback(self._run)))
        plan = self._plan
        if seen.t - progress.since > plan.give_up_after:
            raise BenchError(
                f"not steady after {duration(plan.give_up_after)} (plan.give_up_after): {seen.verdict.detail}"
            )
        return False

    def view(self, now: float, verdict: SteadyVerdict) -> PlanView | None:
        if not self._steps:
            return None
        progress, asked = self._progress, self.question
        left = self._stages.time_left(progress, now, verdict, self._run.config.steady.span)
        doing = {PlanStatus.READY: "not started", PlanStatus.FINISHED: "all steps done"}.get(self.status, self.doing)
        return PlanView(
            status=PlanStatus.WAITING if asked else self.shown_status,
            step=0 if self.status == PlanStatus.READY else progress.index + 1,
            steps=len(self._steps),
            doing=f"{doing} ({progress.why})" if progress.why else doing,
            question=Question(asked.text, asked.input, asked.enter, round_asked_for(self._steps[progress.index :]))
            if asked
            else None,
            time_left=left if self.status == PlanStatus.RUNNING else None,
            captured=len(progress.kept),
            captures=self.captures,
        )
