"""Draws the manual's pictures from the real screens, on simulated benches."""

import asyncio
import io
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from draw import save_picture
from PIL import Image

from thermobench.core import Bench
from thermobench.core.report.certificates.content import pages_of
from thermobench.core.report.certificates.issuing import Order, prove, stationery_of
from thermobench.core.report.pdf import typesetter
from thermobench.core.service.folder import BenchFolder
from thermobench.core.service.templates import write_template
from thermobench.tui.app.bench_app import BenchApp
from thermobench.tui.app.subject import Subject

HERE = Path(__file__).parent
ROUND = {"voltage": "5.350", "current": "0.3664", "imbalance": "0.001", "hot_a": "43.02", "hot_b": "43.02"}
ROUND |= {"cold_a": "27.01", "cold_b": "27.03", "room": "22.4"}


@contextmanager
def bench_of(rig: str, speed: float = 1.0) -> Iterator[tuple[Bench, BenchFolder]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = BenchFolder(Path(scratch, "plate", "config.toml"))
        write_template(rig, folder.config)
        text = folder.config.read_text(encoding="utf-8").replace('["35 °C"]', '["35 °C", "40 °C"]')
        folder.config.write_text(text, encoding="utf-8")
        bench = Bench(folder.path)
        bench.start(speed=speed, item="Board 17" if speed != 1 else "Board 17 (made-up readings)")
        try:
            yield bench, folder
        finally:
            bench.stop()


async def shoot(folder: BenchFolder, name: str, size: tuple[int, int], keys: Sequence[str] = ()) -> None:
    app = BenchApp(Subject.open(folder.require_latest_run(), folder))
    async with app.run_test(size=size) as pilot:
        await pilot.press(*keys)
        await pilot.pause(4)
        save_picture(app, HERE / f"{name}.png")


def certificate() -> None:
    """The example's second thermometer, which has three of the four verdicts."""
    proof = prove(HERE.parent.parent / "examples/calibration-certificate/study.toml", Order("Head of the laboratory"))
    with typesetter(stationery_of(proof.laboratory_file)) as setter:
        pictures = setter.pictures([pages_of(proof.certificates[1], "T-2026-0002")], ppi=80)
    pages = [Image.open(io.BytesIO(each)) for each in pictures]
    width, height, gap = *pages[0].size, 8
    sheet = Image.new("RGB", (len(pages) * (width + gap) + gap, height + 2 * gap), "#999")
    for number, page in enumerate(pages):
        sheet.paste(page, (gap + number * (width + gap), gap))
    sheet.quantize(64).save(HERE / "certificate.png", optimize=True)


def main() -> None:
    certificate()
    with bench_of("guarded-hot-plate", speed=200) as (bench, folder):
        bench.plan("start")
        while bench.status()["plan"]["step"] < 11:
            time.sleep(1)
        time.sleep(20)
        bench.enter("room", 22.4)
        asyncio.run(shoot(folder, "overview", (140, 44)))
        asyncio.run(shoot(folder, "overview-small", (80, 24)))
        asyncio.run(shoot(folder, "plots", (110, 32), ["2"]))
        asyncio.run(shoot(folder, "setup", (110, 32), ["7"]))
    with bench_of("by-hand") as (bench, folder):
        for minutes in (120, 90, 60, 30):
            bench.enter(ROUND, at=f"-{minutes} min")
        bench.capture()
        asyncio.run(shoot(folder, "round", (80, 24), ["e", *"5.351", "enter", *"0.3664", "enter", "u", *"43.0"]))


if __name__ == "__main__":
    main()
