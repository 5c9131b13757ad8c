"""Working a bench from a script."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

from thermobench.core import posix
from thermobench.core.errors import require
from thermobench.core.service import client, start_stop
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.rounds import bench_time, read_time
from thermobench.core.service.status import read_status
from thermobench.core.store.requests import (
    CaptureState,
    Enter,
    EnterRounds,
    Note,
    PlanCommand,
    Request,
    Round,
    WorkPlan,
)


class Bench:
    """The bench in a folder. Each method does what the command of its name does, and returns what that prints."""

    def __init__(self, folder: str | PathLike[str] = ".") -> None:
        self._folder = BenchFolder(Path(folder).absolute())
        self._folder.require()

    def __repr__(self) -> str:
        return f"Bench({str(self._folder.path)!r})"

    def start(
        self,
        *,
        speed: float = 1.0,
        procedure: str | None = None,
        item: str = "",
        customer: str = "",
        set: Sequence[str] = (),
    ) -> str:
        """Start the recorder, or resume an unfinished run. It goes on after this program has ended."""
        changes = [set] if isinstance(set, str) else [str(each) for each in set]
        return start_stop.start(self._folder, float(speed), procedure, str(item), str(customer), changes)

    def status(self) -> dict[str, Any]:
        """What `status --json` prints."""
        posix.require()
        return read_status(self._folder).as_json()

    def enter(
        self, channel: str | Mapping[str, float | str], value: float | str | None = None, *, at: str | datetime = ""
    ) -> str:
        """Type in a reading: a number in the channel's unit, text with its own unit, or "same".

        A mapping of channels to such values is one round. `at` is when it was read, as for `enter --at`.
        """
        if not isinstance(channel, Mapping) and not at:
            return self._ask(Enter(str(channel), str(value)))
        values = channel if isinstance(channel, Mapping) else {channel: str(value)}
        utc = datetime.timestamp(at) if isinstance(at, datetime) else read_time(at, bench_time(self._folder))
        return self._ask(EnterRounds([Round({str(name): str(each) for name, each in values.items()}, utc)]))

    def set(self, output: str, value: float | str) -> str:
        """Set an output or a loop's target: to a number, text with its own unit, "off" or "hold"."""
        return start_stop.set_output(self._folder, str(output), str(value)).text

    def note(self, text: str) -> str:
        """Write in the diary."""
        return self._ask(Note(str(text)))

    def capture(self, name: str = "") -> str:
        """Keep the latest stretch as a state. One that is not steady is kept too, and marked so."""
        return self._ask(CaptureState(str(name or "")))

    def plan(self, command: str, state: str = "") -> str:
        """Work the plan: "start", "pause", "resume", "skip", or "redo", which may name a state."""
        require("plan", "command", str(command), [each.value for each in PlanCommand])
        return self._ask(WorkPlan(PlanCommand(command), str(state)))

    def off(self) -> str:
        """Switch the heaters off and make the baths safe, with or without a recorder."""
        return start_stop.all_off(self._folder)

    def stop(self, *, force: bool = False) -> str:
        """Make the bench safe and end the run. With `force`, it ends even if an output is not confirmed off."""
        return start_stop.stop(self._folder, force)

    def _ask(self, request: Request) -> str:
        return client.ask(self._folder, request).text
