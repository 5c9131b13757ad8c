"""A demonstration's history, which is really worked on a virtual clock while the screen looks on."""

import time
from collections.abc import Callable
from contextlib import suppress

from thermobench.core.errors import BenchError
from thermobench.core.service import client
from thermobench.core.service.bench_lock import BenchLock
from thermobench.core.service.configuration import load_config
from thermobench.core.service.messages import Event, Message, RecorderOptions
from thermobench.core.service.recorder_process import RecorderProcess
from thermobench.core.service.run_lifecycle import end_recording
from thermobench.core.service.templates import template
from thermobench.core.store.requests import AcknowledgeAlarms
from thermobench.drivers.factory import FACTORY
from thermobench.drivers.rehearsal.rehearsal import OPERATOR, Rehearsal, rehearsing
from thermobench.drivers.sim.rigs.catalogue import demo_of
from thermobench.drivers.sim.rigs.demo import Demo

_HOUR = 3600.0
# So that the heaters stay on when the plan ends, and when the recorder takes over from the history.
_EDITS = {"[plan]\n": "[plan]\nend_safe = false\n", "resume_heating = false": "resume_heating = true"}


class _InterruptedError(BenchError):
    """The operator has switched off, stopped the run or left."""


def demonstrate(rig: str, lock: BenchLock, send: Callable[[Message], None]) -> None:
    """Make the history, and then record on from it until the process is told to end."""
    bench, demo, text = lock.bench, demo_of(rig), template(rig)
    for old, new in {**_EDITS, **demo.edits}.items():
        text = text.replace(old, new)
    bench.config.write_text(text, encoding="utf-8")
    with rehearsing(bench, load_config(FACTORY, bench.config), time.time() - demo.hours * _HOUR) as rehearsal:
        recorder = rehearsal.recorder
        lock.announce_run(recorder.run.file.path)
        send(Message(Event.RECORDING))

        def require_undisturbed() -> None:
            if lock.terminated or lock.all_off_was_asked or recorder.stopped:
                raise _InterruptedError

        rehearsal.on_scan = require_undisturbed
        with suppress(BenchError):  # whatever the operator does to the bench meanwhile ends its history there
            _make_history(rehearsal, demo)
        if lock.all_off_was_asked:  # here, so that the plan knows why it pauses
            recorder.hardware.gate.close("All off", client.operator())
            recorder.step()
        if recorder.stopped:
            end_recording(recorder)
            return
    options = RecorderOptions(OPERATOR, demo.speed, may_resume_heating=not lock.all_off_was_asked)
    if not lock.terminated:
        RecorderProcess(FACTORY, lock, lambda message: None).record(options)


def _make_history(rehearsal: Rehearsal, demo: Demo) -> None:
    recorder = rehearsal.recorder

    def read_room() -> None:
        if "room" in recorder.run.config.channel:
            rehearsal.read_out("room")

    read_room()
    if demo.states is not None:
        states = demo.states if demo.states >= 0 else recorder.plan.captures + demo.states
        rehearsal.run_plan(until=lambda: recorder.run.file.latest_id("state") >= states)
    elif demo.works_plan:
        rehearsal.run_plan()
        rehearsal.ask(AcknowledgeAlarms())  # that the plan has finished is history too
    for request in demo.then:
        rehearsal.ask(request)
    if demo.then_hours:
        read_room()
        rehearsal.run(demo.then_hours * _HOUR)
