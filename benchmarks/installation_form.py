"""How long the installation form takes from a key to the new results and profile, and how fast its Monte Carlo is."""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from textual.events import Key

from thermobench.core.methods.reducing import reduce_study
from thermobench.core.results.study import Trials
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject
from thermobench.tui.methods.installation.commands import STARTER
from thermobench.tui.methods.installation.page import InstallationPage, Outcome

BATH = Path(__file__).parents[1] / "examples/installation-bath/study.toml"
KEYS = 40
TRIALS = 100_000


async def delays(study: Path, size: tuple[int, int]) -> list[tuple[float, float]]:
    """Each key goes to the fluid's temperature, and counts until the screen has been refreshed with the answer."""
    app, painted, found = BenchApp(Subject.open(study)), asyncio.Event(), []
    async with app.run_test(size=size) as pilot:
        while app.reduction is None:
            await pilot.pause(0.1)
        page = app.screen
        assert isinstance(page, InstallationPage)
        show = page._show

        def shown(outcome: Outcome) -> None:
            show(outcome)
            page.call_after_refresh(painted.set)

        page._show = shown
        await pilot.press("end", ".")
        for number in range(KEYS):
            await asyncio.sleep(0.2)
            painted.clear()
            began, used = time.perf_counter(), time.process_time()
            app.post_message(Key("backspace", None) if number % 2 else Key("7", "7"))
            await painted.wait()
            found.append((1e3 * (time.perf_counter() - began), 1e3 * (time.process_time() - used)))
    return found


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (pipe := Path(folder, "pipe.toml")).write_text(STARTER, encoding="utf-8")
        for name, study in (("pipe", pipe), ("bath", BATH)):
            for size in ((80, 24), (160, 50)):
                clock, processor = (
                    f"median {statistics.median(each):.0f} ms, slowest {max(each):.0f} ms"
                    for each in zip(*asyncio.run(delays(study, size)), strict=True)
                )
                print(f"{name}, {size[0]}x{size[1]}, {KEYS} keys: {clock}; of CPU time, {processor}")
            began = time.process_time()
            reduce_study(study, Trials(trials=TRIALS))
            print(
                f"{name}: {TRIALS} Monte Carlo trials of all results in {time.process_time() - began:.1f} s of CPU time"
            )


if __name__ == "__main__":
    main()
