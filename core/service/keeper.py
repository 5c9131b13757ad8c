"""The process that keeps trying, where an output is not confirmed off and the bench has no recorder."""

import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError
from thermobench.core.service.factory import installed_factory
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import Event, Message
from thermobench.core.store.gate_record import read_gate_record

_RETRY = 2.0  # seconds


def keep_trying(bench: BenchFolder) -> None:
    from thermobench.core.service.without_recorder import retry_make_safe

    while True:
        time.sleep(_RETRY)
        bench.follow_rename()
        if not read_gate_record(bench.gate).unconfirmed or bench.supervisor():
            return
        with suppress(BenchError):
            retry_make_safe(installed_factory(), bench)


def main() -> None:
    posix.detach()
    posix.release_signals()
    config, _, pipe = json.loads(sys.argv[1])
    bench = BenchFolder(Path(config))
    try:
        bench.claim_keeper()
    except BenchError as error:
        Message.of_error(error).send(pipe)
        return
    Message(Event.KEEPING).send(pipe)
    os.close(pipe)
    keep_trying(bench)


if __name__ == "__main__":
    main()
