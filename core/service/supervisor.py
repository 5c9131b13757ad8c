"""The small process that keeps a recorder alive. `start` runs this module, and so does `thermobench supervise`.

A recorder that dies or hangs is started again into the same run. If that fails, the heaters are switched off.
The supervisor has no threads and loads nothing heavy, so that it can fork. Its children load what they need.
"""

import json
import os
import select
import sqlite3
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError
from thermobench.core.service.bench_lock import BenchLock
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.launch import launch_keeper
from thermobench.core.service.messages import Event, Message, RecorderOptions
from thermobench.core.store.gate_record import read_gate_record

HUNG_AFTER = 20.0  # seconds without a heartbeat
_STARTS_WITHIN = 180.0  # every instrument may be silent, and each has its time-outs
_SLOWEST_RETRY = 60.0
_MOST_RESTARTS, _RESTARTS_WITHIN = 5, 120.0  # so many in so many seconds, and heating is not resumed
_LOOK = 0.25  # seconds between looks for a signal
Send = Callable[[Message], None]


class Supervisor:
    """`report` hears once how the first start went."""

    def __init__(self, bench: BenchFolder, report: Send) -> None:
        self._bench, self._report = bench, report
        self._lock = bench.claim_supervisor()
        os.chdir(bench.path)  # where an alarm's command runs
        self._ending = self._reported = False

    def run(self, options: RecorderOptions) -> None:
        self._supervise(options)
        os.close(self._lock)
        record = read_gate_record(self._bench.gate)
        if self._ending and record.run and record.unconfirmed:
            launch_keeper(self._bench)

    def _supervise(self, options: RecorderOptions) -> None:
        restarts: deque[float] = deque(maxlen=_MOST_RESTARTS)
        failures = 0
        while True:
            recorded, last = self._run_child(partial(_record, self._bench, options, os.getpid()))
            self._bench.follow_rename()
            if last.event == Event.RUN_ENDED or self._ending or not self._bench.path.exists():
                return
            if not self._reported and not options.unattended:
                self._report(last)
                return
            _log(last.text)
            failures = 0 if recorded else failures + 1
            if failures == 1 or (failures and read_gate_record(self._bench.gate).unconfirmed):
                self._run_child(partial(_give_up, self._bench, last.text, failures > 1))
            restarts.append(time.monotonic())
            keeps_dying = len(restarts) == _MOST_RESTARTS and restarts[-1] - restarts[0] < _RESTARTS_WITHIN
            self._pause(min(2.0**failures - 1, _SLOWEST_RETRY))
            if self._ending:
                return
            self._bench.follow_rename()
            why = last.text if recorded else options.why
            options = replace(options, unattended=True, why=why, may_resume_heating=not keeps_dying)

    def _run_child(self, work: Callable[[Send], None]) -> tuple[bool, Message]:
        """Until it ends. Returns whether it recorded, and how it ended."""
        reading_end, writing_end = os.pipe()

        def child() -> None:
            os.close(reading_end)
            os.close(self._lock)
            work(lambda message: message.send(writing_end))

        pid = posix.fork(child)
        os.close(writing_end)
        recorded, last = False, Message(Event.FAILED, f"the recorder was killed or crashed (see {self._bench.log})")
        deadline, received, signalled = time.monotonic() + _STARTS_WITHIN, b"", False
        while True:
            readable = self._wait([reading_end])
            if self._ending and not signalled:
                signalled, deadline = True, time.monotonic() + _STARTS_WITHIN
                posix.terminate(pid)
            if readable:
                if not (data := os.read(reading_end, 65536)):
                    break
                *lines, received = (received + data).split(b"\n")
                for message in map(Message.from_line, lines):
                    if message.event in (Event.RECORDING, Event.RECORDING_UNSAFE):
                        recorded = True
                        self._announce(message)
                    elif message.event != Event.HEARTBEAT:
                        last = message
                if recorded:
                    deadline = time.monotonic() + (_STARTS_WITHIN if signalled else HUNG_AFTER)
            elif time.monotonic() > deadline:
                last = Message(Event.FAILED, "the recorder hung and was ended")
                posix.kill(pid)
                break
        os.close(reading_end)
        posix.reap(pid)
        return recorded, last

    def _announce(self, message: Message) -> None:
        if self._reported:
            _log(message.text)
        else:
            self._report(message)
        self._reported = True

    def _wait(self, pipes: list[int]) -> bool:
        readable = select.select(pipes, [], [], _LOOK)[0]
        self._ending = self._ending or posix.told_to_end()
        return bool(readable)

    def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while time.monotonic() < until and not self._ending:
            self._wait([])


def _record(bench: BenchFolder, options: RecorderOptions, supervisor: int, send: Send) -> None:
    try:
        lock = BenchLock(bench)
        from thermobench.core.service.factory import installed_factory
        from thermobench.core.service.recorder_process import RecorderProcess

        send(RecorderProcess(installed_factory(), lock, send, supervisor).record(options))
    except BenchError as error:
        send(Message.of_error(error))
    except (OSError, sqlite3.Error) as error:
        send(Message(Event.FAILED, f"the recorder cannot work in {bench.path}: {error}"))


def _give_up(bench: BenchFolder, why: str, is_retry: bool, send: Send) -> None:
    from thermobench.core.service.factory import installed_factory
    from thermobench.core.service.recorder_process import give_up
    from thermobench.core.service.without_recorder import retry_make_safe

    if is_retry:
        with suppress(BenchError):
            retry_make_safe(installed_factory(), bench)
    else:
        give_up(installed_factory(), bench, why)


def _log(text: str) -> None:
    with suppress(OSError):
        print(time.strftime("%Y-%m-%d %H:%M:%S"), text, file=sys.stderr, flush=True)


def main() -> None:
    posix.detach()
    posix.hold_signals()
    config, options, pipe = json.loads(sys.argv[1])
    try:
        Supervisor(BenchFolder(Path(config)), lambda message: message.send(pipe)).run(RecorderOptions(**options))
    except BenchError as error:
        Message.of_error(error).send(pipe)


if __name__ == "__main__":
    main()
