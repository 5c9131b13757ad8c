"""The process behind a demonstration. One thread waits for the screen's end of a pipe to close, and then ends it."""

import json
import os
import shutil
import sys
import threading
from pathlib import Path

from thermobench.core import posix
from thermobench.core.errors import BenchError
from thermobench.core.service.bench_lock import BenchLock
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.messages import Message


def main() -> None:
    posix.detach()
    posix.hold_signals()
    config, options, pipe = json.loads(sys.argv[1])
    lock = BenchLock(BenchFolder(Path(config)))

    def end_with_screen() -> None:
        os.read(options["lifeline"], 1)
        lock.terminate()

    watcher = threading.Thread(target=end_with_screen, daemon=True)
    watcher.start()
    try:
        from thermobench.drivers.rehearsal.demo_history import (
            demonstrate,  # only now, so that numpy's threads hold the signals too
        )

        demonstrate(options["rig"], lock, lambda message: message.send(pipe))
    except BenchError as error:
        Message.of_error(error).send(pipe)
    finally:
        os.close(pipe)
        lock.release()
        watcher.join()  # the screen may still be looking at a run that has ended
        shutil.rmtree(lock.bench.path, ignore_errors=True)


if __name__ == "__main__":
    main()
