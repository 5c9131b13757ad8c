"""A demonstration as its screen sees it: a simulated bench in a scratch folder, with a process of its own."""

import os
import tempfile
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from thermobench.core.service import client
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.launch import launch


@contextmanager
def demonstration(rig: str) -> Iterator[Future[Path]]:
    """Yields at once what will be the run. Its process ends and clears the folder however this one ends."""
    with tempfile.TemporaryDirectory(prefix="thermobench-demo-", ignore_cleanup_errors=True) as scratch:
        bench = BenchFolder(Path(scratch))
        far_end, lifeline = os.pipe()

        def begin() -> Path:
            module = "thermobench.drivers.rehearsal.demo_process"
            launch(bench, module, {"rig": rig, "lifeline": far_end}, keep=[far_end])
            return bench.require_latest_run()

        try:
            with ThreadPoolExecutor(1) as aside:
                yield aside.submit(begin)
        finally:
            os.close(far_end)
            os.close(lifeline)
            if not client.wait_for(lambda: not bench.path.exists() or not bench.recorder(), 10):
                client.end_recorder(bench)
