"""The run in which outputs are tried. It has an ordinary recorder, so the gate, the interlocks and all-off guard it.

Commissioning is only its client. Every output is set for a time, so it goes off even if this process is killed.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from thermobench.core.commissioning.contact import Site
from thermobench.core.commissioning.findings import AbandonedError, Notebook, Operator, Verdict
from thermobench.core.errors import BenchError
from thermobench.core.numbers import duration
from thermobench.core.run.run import Run
from thermobench.core.service import client, start_stop
from thermobench.core.service.folder import BenchFolder
from thermobench.core.store.live import LiveView, read_live
from thermobench.core.store.requests import Request, SetOutputFor
from thermobench.core.store.run_file import RunFile
from thermobench.core.store.scans import Scans

ITEM = "Commissioning"
_POLL = 0.05  # real seconds
_SPARE = 5.0  # real seconds for a busy computer to end in time what the gate would otherwise end
_ALL_OFF = ("safety", "interlock")  # the kinds of line that the gate writes in the diary when it closes


class TrialRun:
    def __init__(self, bench: BenchFolder, path: Path, speed: float, operator: Operator) -> None:
        self._bench, self.path, self._speed, self._operator = bench, path, speed, operator
        self._diary_seen = 0

    def view(self) -> LiveView:
        with RunFile(self.path) as file:
            live = read_live(file)
        if live is None or not client.is_recorded(self._bench, self.path):
            raise AbandonedError("the run of the trials was stopped, or its recorder has ended")
        return live

    def ask(self, request: Request) -> str:
        return client.ask(self._bench, request).text

    def wait(self, seconds: float, what: str, until: Callable[[LiveView], object] = lambda _: False) -> LiveView:
        """For so many bench seconds, or less."""
        end = (view := self.view()).t + seconds
        while view.t < end and not until(view):
            self._operator.show_progress(f"{what}: {duration(10 * -((view.t - end) // 10))} at most")
            time.sleep(_POLL)
            view = self.view()
        return view

    def forget_all_off(self) -> None:
        """After a trip that the trial itself asked for."""
        with RunFile(self.path) as file:
            self._diary_seen = file.latest_id("diary")

    def require_no_all_off(self) -> None:
        """Whoever has switched everything off does not want the next heater on."""
        with RunFile(self.path) as file:
            closings = [line.text for line in file.diary(after=self._diary_seen) if line.kind in _ALL_OFF]
        if closings:
            raise AbandonedError(f'the diary says "{closings[0]}", so nothing more was switched on')

    @contextmanager
    def switched_on(self, output: str, value: float, seconds: float) -> Iterator[None]:
        """It is off afterwards, or that is raised."""
        self.require_no_all_off()
        try:
            self.ask(SetOutputFor(output, repr(value), seconds + _SPARE * self._speed))
            yield
        finally:
            start_stop.set_output(self._bench, output, "off")

    def last_period_on(self, output: str) -> tuple[float, float]:
        """The run times at which it was read back as on, and then as off or, if it cannot stop, as safe."""
        with RunFile(self.path) as file:
            own = [each for each in file.set_points() if each.output == output]
        if own[-1].mode == "on":
            return own[-2].stamp.t, own[-1].stamp.t
        on = max(each.stamp.t for each in own if each.mode == "on")
        return on, min(each.stamp.t for each in own if each.mode == "off" and each.stamp.t >= on)

    def scans(self, start: float) -> Scans:
        with RunFile(self.path) as file:
            return Run(file).read(start)


@contextmanager
def trial_run(site: Site, speed: float, notebook: Notebook) -> Iterator[TrialRun]:
    """However it ends, the run is stopped, and what that read back is noted."""
    notebook.operator.show_progress("Starting a run")
    start_stop.start(site.bench, speed, item=ITEM, changes=site.changes)
    try:
        yield TrialRun(site.bench, site.bench.require_latest_run(), speed, notebook.operator)
    finally:
        try:
            verdict, report = Verdict.CONFIRMED, start_stop.stop(site.bench)
        except BenchError as error:
            verdict, report = Verdict.FAULT, str(error)
        notebook.note("bench", "left safe", verdict, report)
