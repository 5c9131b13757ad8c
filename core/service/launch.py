"""Starting a bench's detached processes."""

import json
import os
import sys
from collections.abc import Sequence

from thermobench.core import posix
from thermobench.core.errors import BenchError, InputError
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import Event, Message


def launch(bench: BenchFolder, module: str, options: object, keep: Sequence[int] = ()) -> str:
    """Run a module as a detached process, and wait for its first message. It inherits the descriptors in `keep`."""
    bench.private.mkdir(0o700, exist_ok=True)
    reading_end, writing_end = os.pipe()
    command = [sys.executable, "-P", "-m", module, json.dumps([str(bench.config.absolute()), options, writing_end])]
    with os.fdopen(reading_end, "rb") as messages:
        try:
            posix.launch(command, bench.path, bench.log, [writing_end, *keep])
        finally:
            os.close(writing_end)
        if not (line := messages.readline()):
            raise BenchError(f"the recorder failed to start; see {bench.log}")
        first = Message.from_line(line)
        if first.event in (Event.RECORDING, Event.KEEPING):
            return first.text
        if first.event != Event.RECORDING_UNSAFE:
            messages.read()  # until it has let go of the bench
    raise InputError(first.text) if first.event == Event.BAD_INPUT else BenchError(first.text)


def launch_keeper(bench: BenchFolder) -> bool:
    """True if a process now keeps trying to switch off."""
    try:
        launch(bench, "thermobench.core.service.keeper", {})
    except (BenchError, OSError):
        return bench.keeper() is not None
    return True
