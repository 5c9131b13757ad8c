"""Keys are taken one at a time, each when all that the last one began is done. So a burst is as good as slow typing.

Textual hands a key to whatever has the focus when it arrives, which after an SSH stall is not yet the dialog that the
key before it opens. All of this runs on the screen's thread.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from textual import events
from textual.app import App
from textual.message_pump import MessagePump

Typed = events.Key | events.Paste
Release = Callable[[], None]

_SLOW = 1.0  # seconds of waiting for a job, after which the operator is told
_STUCK = 3.0  # after which Esc and all-off no longer wait their turn
_LOOK = 0.05


class KeyQueue:
    """`waiting` may hold what an earlier app had not come to."""

    def __init__(self, app: App[Any], waiting: deque[Typed]) -> None:
        self._app, self.waiting = app, waiting
        self._jobs: set[object] = set()
        self._job_ended = asyncio.Event()
        self._job_began = 0.0
        self._released: Typed | None = None
        self._is_open = False  # the app has its first screen
        self._feeding: asyncio.Task[None] | None = None
        self._aside = False
        self.last_key_at = 0.0  # by the monotonic clock

    @property
    def is_busy(self) -> bool:
        return not self._is_open or self._feeding is not None

    def open(self) -> None:
        """Keys wait for what the app begins next, as if a key had begun it."""
        self._is_open = True
        self._feed()

    def takes(self, event: Typed) -> bool:
        """False if it is to be handled now."""
        self.last_key_at = time.monotonic()
        if event is self._released:
            return False
        if not self.is_busy:
            self._feed()
            return False
        key = event.key if isinstance(event, events.Key) else ""
        waited = time.monotonic() - self._job_began if self._jobs else 0.0
        if key == "ctrl+q":
            return False
        if key == "escape" and waited > (_STUCK if self.waiting else _SLOW):
            self._give_up()
        elif self._is_all_off(key, isinstance(event, events.Key) and event.is_printable, waited):
            # At once, and again in its turn, in case a key before it switches something on.
            self._app.call_next(self._app.run_action, "all_off")
        self.waiting.append(event)
        return True

    def _is_all_off(self, key: str, is_text: bool, waited: float) -> bool:
        """In a burst, a ! may be text for a dialog that is still to open."""
        if not self._is_open or not (active := self._app.screen.active_bindings.get(key)):
            return False
        is_sure = not is_text or waited > (_STUCK if self.waiting else _SLOW)
        return active.binding.action == "all_off" and is_sure

    def _give_up(self) -> None:
        if count := len(self.waiting):
            self._app.notify(f"{count} key{'s' * (count > 1)} that waited were dropped.", severity="warning")
        self.waiting.clear()
        self._jobs.clear()
        self._job_ended.set()

    def hold(self) -> Release | None:
        """For a job that begins now. If a key began it, the next keys wait until it is released."""
        if self._feeding is None or self._aside:
            return None
        if not self._jobs:
            self._job_began = time.monotonic()
        self._jobs.add(job := object())

        def release() -> None:
            self._jobs.discard(job)
            self._job_ended.set()

        return release

    @contextmanager
    def aside(self, is_aside: bool = True) -> Iterator[None]:
        """No key waits for the jobs that are begun inside."""
        before, self._aside = self._aside, is_aside
        try:
            yield
        finally:
            self._aside = before

    def close(self) -> None:
        self._is_open = False
        if self._feeding:
            self._feeding.cancel()

    def _feed(self) -> None:
        self._feeding = asyncio.create_task(self._release_in_turn(self._app.screen))

    async def _release_in_turn(self, screen: object) -> None:
        while True:
            await self._settled(screen)
            if not self.waiting or not self._is_open:
                break
            event, screen = self.waiting.popleft(), self._app.screen
            self._released = (
                events.Key(event.key, event.character) if isinstance(event, events.Key) else events.Paste(event.text)
            )
            self._app.post_message(self._released)
        self._feeding = None

    async def _settled(self, screen: object) -> None:
        quiet = 0
        while quiet < 2 and self._is_open:  # twice, because a key's binding runs only when it has bubbled to the app
            app = self._app
            before = app.screen, app.focused
            chain: list[MessagePump] = [app, *(app.focused or app.screen).ancestors_with_self]
            for node in chain:
                await _turn_of(node, node.call_later)
            quiet += 1
            if self._jobs:
                await self._jobs_done()
                quiet = 0
            elif self._is_open and app.screen is not screen:  # its widgets get their sizes with its first frame
                screen = app.screen
                await _turn_of(app.screen, app.screen.call_after_refresh, patience=_SLOW)
                quiet = 0
            elif before != (app.screen, app.focused) or any(node.message_queue_size for node in chain[1:-1]):
                quiet = 0

    async def _jobs_done(self) -> None:
        told = False
        while self._jobs:
            self._job_ended.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._job_ended.wait(), _SLOW / 4)
            if self._jobs and self.waiting and not told and time.monotonic() - self._job_began > _STUCK:
                told = True
                self._app.notify("Waiting for the answer. Your keys are kept; Esc drops them.", severity="warning")


async def _turn_of(node: MessagePump, call: Callable[[Callable[[], None]], bool], patience: float = 60.0) -> None:
    """Until the node has handled what it was sent so far, or has closed."""
    come, until = asyncio.Event(), time.monotonic() + patience
    if not call(come.set):
        return
    while not come.is_set() and node.is_attached and time.monotonic() < until:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LOOK):
                await come.wait()
