"""A certificate for each of 40 sensors, beside one `reduce` of their study. Both are whole commands, on the clock."""

import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from harness import COMMAND
from workbook import table

EXAMPLE = Path(__file__).parent.parent / "examples" / "calibration-certificate"
SENSORS, POINTS, TURNS = 40, 5, 5


def job(folder: Path, fit: str) -> None:
    study = table(folder, SENSORS, POINTS, fit)
    shutil.copy(EXAMPLE / "laboratory.toml", folder)
    stated = (EXAMPLE / "study.toml").read_text(encoding="utf-8").partition("[conformity]")[2].partition("[item.")[0]
    items = "".join(f'[item.tc{n}]\ndescription = "Thermometer"\nserial = "P-{n}"\n' for n in range(SENSORS))
    text = study.read_text(encoding="utf-8")
    study.write_text(f"date = 2026-11-02\n{text}\n[conformity]{stated}{items}", encoding="utf-8")


def seconds(folder: Path, *words: str) -> float:
    began = time.perf_counter()
    subprocess.run([COMMAND, *words], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    for fit in ("none", "correction"):
        with tempfile.TemporaryDirectory() as scratch:
            job(folder := Path(scratch), fit)
            turns = [
                (seconds(folder, "issue", "study.toml", "--by", "the head"), seconds(folder, "reduce", "study.toml"))
                for _ in range(TURNS)
            ]
            assert len(list(folder.glob("certificates/*.pdf"))) == SENSORS * TURNS
        issuing, reducing = map(statistics.median, zip(*turns, strict=True))
        print(f"fit {fit}: issue {issuing:.2f} s, reduce {reducing:.2f} s: {issuing / reducing:.1f} times (under 10)")


if __name__ == "__main__":
    main()
