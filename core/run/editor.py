"""What an operator adds to a run's record. None of it needs an instrument, so it also works on a finished run."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, require
from thermobench.core.numbers import duration, same_label, with_unit
from thermobench.core.one_line import one_line
from thermobench.core.run import summaries
from thermobench.core.run.conversion import require_suitable
from thermobench.core.run.corrections import Correction, require_thermometer
from thermobench.core.run.plateaus import judge_logged
from thermobench.core.run.run import Run
from thermobench.core.run.states import state_within
from thermobench.core.run.steadiness import follow, judge_stretch
from thermobench.core.run.study import TERM, study_table
from thermobench.core.sensors.calibration import Calibration
from thermobench.core.store.live import SteadyVerdict
from thermobench.core.store.requests import (
    AmendStudy,
    Answer,
    Calibrate,
    CaptureState,
    Correct,
    Edit,
    Exclude,
    Note,
    StrikeEntry,
)
from thermobench.core.store.rows import AmendmentKind, Stamp
from thermobench.core.store.scans import count_scans

LONGEST_TEXT = 4000

StudyCheck = Callable[[BenchConfig, Mapping[str, Any]], object]  # raises if the table is no study for that bench


def _text(kind: str, text: str, longest: int = LONGEST_TEXT) -> str:
    """One line, without the control characters that would act on a terminal."""
    text = one_line(text)
    if not text:
        raise InputError(f"the {kind} is empty; write one")
    if len(text) > longest:
        raise InputError(f"a {kind} has at most {longest} characters, and this has {len(text)}; shorten it")
    return text


class RunEditor:
    """The answer to an edit is also its line in the diary."""

    def __init__(self, run: Run, check_study: StudyCheck, reason: str = "") -> None:
        """`reason` is for the edits that have none of their own."""
        self._reason = _text("reason", reason) if reason else ""
        self._run, self._file, self._check_study = run, run.file, check_study
        self.stale_summaries: list[Iterator[None]] = []  # each makes some again, a piece at a time

    def apply(self, stamp: Stamp, edit: Edit) -> Answer:
        match edit:
            case Note(text):
                self._file.add_diary(stamp, "note", _text("note", text))
                return Answer("Noted in the diary.")
            case CaptureState(name, start, stop):
                return self._capture(stamp, name, start, stop)
            case StrikeEntry(channel, reason, entry):
                return self._strike(stamp, channel, reason, entry)
            case Exclude(what, name, reason, undo):
                return self._exclude(stamp, what, name, reason, undo)
            case AmendStudy(key, body):
                return self._amend_study(stamp, key, body)
            case Calibrate(calibrations):
                return self._calibrate(stamp, calibrations)
            case Correct(kind, corrections):
                return self._correct(stamp, kind, corrections)
        raise TypeError(edit)

    def remake_some_summaries(self) -> None:
        """So little that a recorder can go on scanning."""
        if self.stale_summaries:
            try:
                next(self.stale_summaries[0])
            except StopIteration:
                self.stale_summaries.pop(0)

    def remake_all_summaries(self) -> None:
        while self.stale_summaries:
            self.remake_some_summaries()

    def _amend(self, stamp: Stamp, kind: str, bodies: Mapping[str, object], reason: str, text: str) -> Answer:
        if self._reason and not reason:
            reason, text = self._reason, f"{text.removesuffix('.')}. Reason: {self._reason}"
        with self._file.transaction():
            for subject, body in bodies.items():
                self._file.add_amendment(stamp, kind, subject, body, reason)
            self._file.add_diary(stamp, "amendment", text)
        self._run.refresh()
        return Answer(text)

    def _capture(self, stamp: Stamp, name: str, start: float | None, stop: float | None) -> Answer:
        """A picked stretch or, without one, the latest."""
        last = self._file.extent()[1]
        if start is not None and stop is not None:
            start, stop = sorted(max(min(each, last), self._file.first_t()) for each in (start, stop))
            judge = judge_logged if self._run.log else judge_stretch
            return self.keep_state(stamp, name, start, stop, judge(self._run, start, stop))
        watch = follow(self._run, last)
        return self.keep_latest(stamp, name, watch.verdict(last), watch.since)

    def keep_steady(self, stamp: Stamp, verdicts: Sequence[SteadyVerdict]) -> str:
        """Those that are steady and in no state yet."""
        new = [verdict for verdict in verdicts if verdict.steady and not state_within(self._run, verdict)]
        with self._file.transaction():
            for verdict in new:
                self.keep_state(stamp, "", verdict.start, verdict.stop, verdict)
        return f"Captured {len(new)} steady state{'s' * (len(new) != 1)}."

    def keep_latest(self, stamp: Stamp, name: str, verdict: SteadyVerdict, since: float | None) -> Answer:
        """The steady stretch or, where there is none, the last set since the last change."""
        if verdict.steady:
            return self.keep_state(stamp, name, verdict.start, verdict.stop, verdict)
        last = self._run.last_t()
        if since is None and any(map(self._run.is_typed, self._run.config.tolerances)):
            since = -math.inf  # its rounds are not followed scan by scan
        start = max(last - self._run.config.steady.set_length, last if since is None else since)
        start = min(max(start, self._file.first_t()), last)
        return self.keep_state(stamp, name, start, last, verdict)

    def keep_state(self, stamp: Stamp, name: str, start: float, stop: float, verdict: SteadyVerdict) -> Answer:
        taken = {state.name for state in self._file.states()}
        unused = (str(number) for number in range(len(taken) + 1, 2 * len(taken) + 2) if str(number) not in taken)
        name = _text("state's name", name or next(unused), 80)
        if name in taken:
            raise InputError(f"there is a state '{name}' already; choose another name")
        if not (scans := count_scans(self._file, start, stop)):
            raise InputError("there is no scan in that stretch; pick a longer one")
        held = f"{len(self._run.rounds(start, stop).t)} rounds" if self._run.by_hand else f"{scans} scans"
        text = f"Captured state {name}: {held} over {duration(stop - start)}"
        text += ", steady." if verdict.steady else f". NOT STEADY: {verdict.detail}."
        with self._file.transaction():
            self._file.add_state(stamp, name, start, stop, verdict.steady, verdict.detail)
            self._file.add_diary(stamp, "state", f"{text} Reason: {self._reason}" if self._reason else text)
        return Answer(text, warning=not verdict.steady)

    def _strike(self, stamp: Stamp, channel: str, reason: str, entry: int | None) -> Answer:
        channels = self._run.config.channel
        require("strike", "manual channel", channel, [name for name in channels if channels[name].kind == "manual"])
        standing = [each for each in self._file.entries(channel) if each.id not in self._run.struck]
        found = next((each for each in reversed(standing) if entry in (None, each.id)), None)
        if found is None:
            raise InputError(f"'{channel}' has no {'such ' if entry else ''}entry left to strike out")
        reason = _text("reason", reason)
        value = with_unit(f"{found.value:.12g}", channels[channel].shown_unit)
        text = f"Struck out {channel} = {value}: {reason}"
        answer = self._amend(stamp, AmendmentKind.STRIKE, {str(found.id): True}, reason, text)
        if found.scan_t is not None:
            self.stale_summaries.append(summaries.remake(self._run, found.scan_t, found.scan_t))
        return answer

    def _exclude(self, stamp: Stamp, what: str, name: str, reason: str, undo: bool) -> Answer:
        reason = _text("reason", reason)
        if what == "state":
            names = [state.name for state in self._file.states()]
            require("exclude", "state", name := same_label(name, names), names)
        else:
            means = [formula.averaged for formula in self._run.config.formulas.values()]
            require("exclude", "averaged channel", name, dict.fromkeys(each for names in means for each in names))
            gone = {name, *self._run.excluded_channels}
            if not undo and any(names and gone.issuperset(names) for names in means):
                raise InputError(f"'{name}' is the last sensor of its face, so it cannot be left out")
        text = f"{'Took back' if undo else 'Excluded'} {what} {name}: {reason}"
        kind = AmendmentKind.EXCLUDE_STATE if what == "state" else AmendmentKind.EXCLUDE_CHANNEL
        answer = self._amend(stamp, kind, {name: None if undo else True}, reason, text)
        if what != "state":
            self.stale_summaries.append(summaries.remake(self._run))
        return answer

    def _amend_study(self, stamp: Stamp, key: str, body: Any) -> Answer:
        self._check_study(self._run.config, study_table(self._run, **{key: body}))
        what = f"term {key.removeprefix(TERM)}" if key.startswith(TERM) else key
        text = f"Set the study's {what}: {_inline(body)}" if body is not False else f"Removed the study's {what}."
        return self._amend(stamp, AmendmentKind.STUDY, {key: body}, "", text[:LONGEST_TEXT])

    def _correct(self, stamp: Stamp, kind: str, corrections: Mapping[str, Any]) -> Answer:
        lines = []
        for name, table in corrections.items():
            require_thermometer(self._run.config, name, kind)
            if table is None:
                lines.append(f"Took the {kind} correction off {name}.")
            else:
                lines.append(Correction.read(table).describe(name))
        answer = self._amend(stamp, kind, corrections, "", " ".join(lines))
        self.stale_summaries.append(summaries.remake(self._run))
        return answer

    def _calibrate(self, stamp: Stamp, calibrations: Mapping[str, Any]) -> Answer:
        sources = set()
        for name, table in calibrations.items():
            require("calibration", "channel", name, self._run.config.channel)
            if table is not None:
                calibration = Calibration.read(table)
                require_suitable(self._run.config, name, calibration)
                if calibration.simulated and not self._run.simulated:
                    raise InputError(f"'{calibration.name}' was made on a simulated bench, and this run is real")
                sources.add(f"{calibration.name} of {calibration.date}")
        done = f"Applied calibration {', '.join(sorted(sources))} to" if sources else "Took the calibration off"
        answer = self._amend(stamp, AmendmentKind.CALIBRATION, calibrations, "", f"{done} {', '.join(calibrations)}.")
        self.stale_summaries.append(summaries.remake(self._run))
        return answer


def _inline(body: object) -> str:
    if isinstance(body, dict):
        return "{" + ", ".join(f"{key} = {_inline(value)}" for key, value in body.items()) + "}"
    return f"[{', '.join(map(_inline, body))}]" if isinstance(body, list) else str(body)
