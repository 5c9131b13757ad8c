"""Saving and applying calibrations, for commands and screens alike."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

from thermobench.core.errors import InputError, suggest
from thermobench.core.results.reduction import Reduction
from thermobench.core.run.calibrations import calibration_path, load_calibrations, save_calibrations
from thermobench.core.service import client
from thermobench.core.store.requests import Calibrate
from thermobench.core.store.rows import AmendmentKind
from thermobench.core.store.run_file import RunFile


def save(bench: Path, name: str, reduction: Reduction, replace: bool = False) -> str:
    if reduction.calibrations is None:
        raise InputError(
            "this has no fitted calibration to save; it takes a calibration study or run with enough points"
        )
    made, path = reduction.calibrations(), calibration_path(bench, name)
    save_calibrations(path, made, replace)
    what = "simulated calibration" if reduction.simulated else "calibration"
    return f"Saved the {what} of {len(made)} sensor{'s' * (len(made) > 1)} to {path}.{reduction.caution()}"


def apply(bench: Path, name: str, run: Path, channels: Sequence[str] = ()) -> str:
    """Each of `channels` is CHANNEL or CHANNEL=SENSOR."""
    sensors = load_calibrations(calibration_path(bench, name))
    with RunFile(run) as file:
        known = file.setup().layout.channels
    pairs = {}
    for each in channels or [sensor for sensor in sensors if _channel_for(sensor, known) in known]:
        channel, equals, sensor = each.partition("=")
        pairs[_channel_for(channel, known)] = sensor if equals else channel
    if not pairs:
        raise InputError(f"no channel of this run is named like a sensor of '{name}'; pair them as CHANNEL=SENSOR")
    for sensor in pairs.values():
        if sensor not in sensors:
            raise InputError(f"'{name}' has no sensor '{sensor}'; {suggest(sensor, sensors)}")
    tables = {channel: sensors[sensor].model_dump() for channel, sensor in pairs.items()}
    return client.edit_run(run, Calibrate(tables)).text


def _channel_for(name: str, known: Collection[str]) -> str:
    """An imported log's "Probe 1" is the channel Probe_1."""
    joined = re.sub(r"\W+", "_", name).strip("_")
    return joined if name not in known and joined in known else name


def remove(run: Path, channels: Sequence[str] = ()) -> str:
    with RunFile(run) as file:
        applied = list(file.amendments(AmendmentKind.CALIBRATION))
    if not applied:
        return "No channel of this run has a calibration."
    return client.edit_run(run, Calibrate(dict.fromkeys(channels or applied))).text
