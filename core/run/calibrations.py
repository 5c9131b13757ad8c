"""Saved calibrations: one JSON file a set, in the bench's `calibrations` folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, at, suggest
from thermobench.core.files.saved import read_saved, saved_path, write_saved
from thermobench.core.run.conversion import require_suitable
from thermobench.core.sensors.calibration import Calibration

FOLDER = "calibrations"
_KIND = "thermobench calibration"
_FORMAT = 2


def calibration_path(bench: Path, name: str) -> Path:
    return saved_path(bench, name, FOLDER)


def save_calibrations(path: Path, calibrations: Sequence[Calibration], replace: bool = False) -> None:
    sensors = [calibration.model_dump() | {"name": path.stem} for calibration in calibrations]
    write_saved(path, _KIND, {"sensors": sensors}, replace, _FORMAT)


def load_calibrations(path: Path) -> dict[str, Calibration]:
    """By sensor."""
    tables = read_saved(path, _KIND, _FORMAT).get("sensors")
    with at(path):
        if not tables or not isinstance(tables, list):
            raise InputError("it holds no sensors; save it again")
        return {(calibration := Calibration.read(table)).sensor: calibration for table in tables}


def configured_calibrations(config: BenchConfig, bench: Path) -> dict[str, dict[str, Any]]:
    """What each channel's `calibration` key names: "SET" for its own name in that set, or "SET:SENSOR"."""
    found, sets = {}, dict[str, dict[str, Calibration]]()
    for name, channel in config.channel.items():
        if channel.calibration:
            with at(f"channel.{name}.calibration"):
                saved, _, sensor = channel.calibration.partition(":")
                if saved not in sets:
                    sets[saved] = load_calibrations(calibration_path(bench, saved))
                if (sensor := sensor or name) not in sets[saved]:
                    raise InputError(f"'{saved}' has no sensor '{sensor}'; {suggest(sensor, sets[saved])}")
                require_suitable(config, name, sets[saved][sensor])
                found[name] = sets[saved][sensor].model_dump()
    return found
