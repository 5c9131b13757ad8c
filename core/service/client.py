"""What screens and commands do to a bench. They never open an instrument while a recorder holds it."""

import getpass
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError, InputError
from thermobench.core.service.folder import BenchFolder, RecorderInfo
from thermobench.core.store import request_queue
from thermobench.core.store.gate_record import read_gate_record
from thermobench.core.store.requests import AllOff, Answer, Edit, Exclude, Note, Request, Stop, StrikeEntry
from thermobench.core.store.run_file import RunFile

_POLL = 0.005
_HEARD_WITHIN = 3.0
_DONE_WITHIN = 30.0
_ANSWERED_WITHIN = 90.0
_reason: ContextVar[str | None] = ContextVar("reason", default=None)


class NotReachedError(BenchError):
    """No recorder heard the request."""


class SilenceError(NotReachedError):
    """The recorder holds the bench but does not answer."""


class ReasonNeededError(InputError):
    pass


def operator() -> str:
    try:
        name = os.environ.get("THERMOBENCH_OPERATOR") or getpass.getuser()
    except (KeyError, OSError, ImportError):
        name = f"user {os.getuid()}" if posix.AVAILABLE else "unknown user"
    return "".join(c for c in name if c.isprintable())[:60]


def wait_for(condition: Callable[[], object], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL)
    return True


def is_recorded(bench: BenchFolder, run: Path) -> bool:
    going = bench.recorded_run()
    return going is not None and going.resolve() == run.resolve()


def require_in_sight(bench: BenchFolder, run: Path) -> None:
    """A computer without Linux's locks cannot tell a run that is being recorded from one whose recorder died."""
    if (
        not posix.AVAILABLE
        and (named := read_gate_record(bench.gate).run)
        and (bench.path / named).resolve() == run.resolve()
    ):
        raise BenchError(
            f"{run}: this run has not ended, and this computer cannot see its recorder; "
            "make a copy with `thermobench backup` on the bench's own, and open that"
        )


def ask(bench: BenchFolder, request: Request, patience: float = request_queue.LIFETIME) -> Answer:
    """Have the recorder do something. A refusal is raised."""
    posix.require()
    wait_for(lambda: bench.supervisor() is None or bench.recorded_run(), patience)
    if (run := bench.recorded_run()) is None:
        bench.require()
        if bench.supervisor():
            raise SilenceError(f"the recorder is being restarted, so this was not done; see {bench.log}")
        if read_gate_record(bench.gate).run:
            mend = "`thermobench off` switches off, `start` resumes it, and `stop` ends it"
            raise NotReachedError(f"the run has no recorder, and its heaters may be on; {mend}")
        raise NotReachedError("no run is going on this bench; begin one with `thermobench start`")
    if not run.is_file():
        raise SilenceError(f"{run} was moved or deleted, so this was not done; move it back. `off` and `stop` work")
    with RunFile(run, patience) as file:
        number = request_queue.submit(file, operator(), request)
        answer = partial(request_queue.outcome, file, number)
        if not wait_for(answer, patience) and request_queue.withdraw(file, number):
            raise SilenceError("the recorder did not take this up, so it was not done; `thermobench off` still works")
        wait_for(lambda: answer() or not bench.recorder(), _ANSWERED_WITHIN)
        if answered := answer():
            return answered
    raise SilenceError("the recorder took this up but gave no answer; see `thermobench status` for how things stand")


def edit_run(run: Path, edit: Edit) -> Answer:
    """Add to a run's record: through its recorder if it has one, else directly."""
    bench = BenchFolder(run.resolve().parent.parent)
    if is_recorded(bench, run):
        return ask(bench, edit)
    require_in_sight(bench, run)
    if _reason.get() == "" and not isinstance(edit, Note | StrikeEntry | Exclude):  # these give their own
        raise ReasonNeededError("this run has ended, so a change to it needs a reason")
    from thermobench.core.service.finished_runs import edit_finished_run

    return edit_finished_run(run, edit, operator(), _reason.get() or "")


@contextmanager
def giving_reason(reason: str) -> Iterator[None]:
    """For the changes to ended runs that are made inside. If it is empty, they are refused."""
    token = _reason.set(reason)
    try:
        yield
    finally:
        _reason.reset(token)


def signal_all_off(bench: BenchFolder, stop: bool = False) -> str | None:
    """The recorder's report, or None if there is no recorder any more: one that does not answer is ended.

    With `stop`, the recorder then ends its run.
    """
    before = bench.recorder()
    if before is None:
        return None

    def now() -> RecorderInfo:
        return bench.recorder() or RecorderInfo(offs_heard=2**62, offs_done=2**62)

    try:
        if before.pid:
            posix.signal_all_off(before.pid, stop)
    except PermissionError:  # another user's recorder
        return ask(bench, Stop() if stop else AllOff()).text
    except ProcessLookupError:
        pass
    if wait_for(lambda: now().offs_heard > before.offs_heard, _HEARD_WITHIN):
        heard = max(bench.last_info().offs_heard, before.offs_heard + 1)
        wait_for(lambda: now().offs_done >= heard, _DONE_WITHIN)
        if (after := bench.last_info()).offs_done >= heard and after.pid == before.pid:
            if after.off_failed:
                raise BenchError(after.off_report)
            return after.off_report
    if bench.recorder():
        end_recorder(bench)
    return None


def end_recorder(bench: BenchFolder) -> None:
    """Its supervisor first, which would start it again."""

    def ended() -> bool:
        for pid in (bench.supervisor(), bench.keeper(), (bench.recorder() or RecorderInfo()).pid):
            with suppress(ProcessLookupError):
                if pid:
                    posix.kill(pid)
        return not bench.recorder() and bench.supervisor() is None and bench.keeper() is None

    try:
        if not wait_for(ended, 15):
            raise BenchError("the recorder neither answers nor ends; SWITCH THE SUPPLY OFF BY HAND")
    except PermissionError:
        raise BenchError("the recorder is silent and another user's; SWITCH THE SUPPLY OFF BY HAND") from None
