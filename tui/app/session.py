"""One sitting at a bench: offering to start a run, the screens, and what is said on leaving."""

from collections import deque
from pathlib import Path

from thermobench.core.errors import BenchError
from thermobench.core.service.folder import BenchFolder
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.key_queue import Typed
from thermobench.tui.app.start_app import StartApp
from thermobench.tui.app.subject import FirstScreen, Subject
from thermobench.tui.app.viewer import Leave
from thermobench.tui.console.preferences import Preferences


def show_bench(
    bench: BenchFolder,
    preferences: Preferences,
    first: FirstScreen | Path | None = None,
    waiting: deque[Typed] | None = None,
) -> str:
    """The run that is going or, where none is, whatever the operator chooses."""
    info, waiting = bench.recorder(), deque() if waiting is None else waiting
    if info and info.recording and not first:
        return show_subject(Subject.open(bench.require_latest_run(), bench), preferences, waiting=waiting)
    problem = ""
    while path := StartApp(bench, preferences, first, problem, waiting).run():
        try:
            subject = Subject.open(path, bench)
        except BenchError as error:
            first, problem = None, str(error)
        else:
            return show_subject(subject, preferences, waiting=waiting)
    return ""


def show_subject(
    subject: Subject,
    preferences: Preferences,
    demo: bool = False,
    here: BenchFolder | None = None,
    waiting: deque[Typed] | None = None,
) -> str:
    bench, waiting = subject.bench, deque() if waiting is None else waiting
    while isinstance(chosen := BenchApp(subject, preferences, demo, here, waiting).run(), Subject):
        subject = chosen
    if chosen is Leave.TO_START:
        return show_bench(bench, preferences, waiting=waiting)
    if (info := bench.recorder()) and info.recording:
        return "The run goes on, heaters and all. `thermobench` opens it again, and `thermobench stop` ends it."
    if subject.snapshot and not subject.snapshot.ended:
        return "This run has no recorder, and the heaters may be on. `thermobench start` resumes it; `stop` ends it."
    return ""
