"""Another laboratory's digital certificate as a saved calibration."""

from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError, at
from thermobench.core.methods.calibration.dcc_reading import DccTable, read_dcc
from thermobench.core.methods.calibration.points import ComparisonPoint
from thermobench.core.methods.calibration.reduction import reduce_points
from thermobench.core.methods.calibration.study import CalibrationStudy
from thermobench.core.results.job import SAMPLE
from thermobench.core.results.reduction import Reduction
from thermobench.core.run.calibrations import calibration_path, save_calibrations
from thermobench.core.sensors.platinum import CallendarVanDusen
from thermobench.core.uncertainty.model import Input
from thermobench.core.units import ZERO_CELSIUS

_LIKE_PLATINUM = 0.03  # by which the resistances at 0 °C that its points imply may differ


def import_dcc(bench: Path, name: str, path: Path, sensor: str, replace: bool = False) -> str:
    """Returns what to tell the operator."""
    if not sensor.isidentifier():
        raise InputError("sensor: give the name of its channel, in letters, digits and underscores")
    table = read_dcc(path)
    with at(path):
        reduction = _reduce(table, sensor, path.parent)
    assert reduction.calibrations is not None
    saved = calibration_path(bench, name)
    save_calibrations(saved, reduction.calibrations(), replace)
    coldest = int(np.argmin(table.celsius))
    if table.is_resistance:
        how = "A Callendar-Van Dusen curve was fitted to its resistances."
    else:
        error = table.readings[coldest] - table.celsius[coldest]
        how = (
            f"At {table.celsius[coldest]:z.1f} °C its error is {error:+z.4g} K, so the correction is {-error:+z.4g} K."
        )
    return (
        f"Saved {table.identifier} of {table.date}, for {table.item}, to {saved} as the sensor '{sensor}': "
        f"{len(table.celsius)} points from {min(table.celsius):z.1f} to {max(table.celsius):z.1f} °C. "
        f"{how}{reduction.caution()}"
    )


def _reduce(table: DccTable, sensor: str, folder: Path) -> Reduction:
    """A certificate does not say how its points are correlated, so its uncertainty is one error at all of them."""
    sizes: dict[float, float] = {}
    if table.is_resistance:
        at_zero = np.divide(table.readings, CallendarVanDusen(1.0).signal(table.celsius))
        if not np.ptp(at_zero) < _LIKE_PLATINUM * np.mean(at_zero):
            raise InputError(
                "its resistances are no platinum thermometer's, and only those are read; type them into a study"
            )
    for celsius, reading, u in zip(table.celsius, table.readings, table.u, strict=True):
        kelvins = u * _kelvins_per_ohm(celsius, reading) if table.is_resistance else u
        sizes[round(celsius, 1)] = max(kelvins, sizes.get(round(celsius, 1), 0.0))
    entries = [{"u": u, "unit": "K"} | ({"at": f"{t} °C"} if len(sizes) > 1 else {}) for t, u in sizes.items()]
    keys = {"method": "calibration", "date": table.date, "reference": "the certificate", "sensors": [sensor]}
    fit = "callendar-van-dusen" if table.is_resistance else "none"
    study = CalibrationStudy.read(keys | {"fit": fit, "certificate": entries if len(entries) > 1 else entries[0]})
    points = []
    for number, (celsius, reading) in enumerate(zip(table.celsius, table.readings, strict=True), 1):
        name = f"point {number}"
        read = (
            Input(name, reading, 0.0, "ohm") if table.is_resistance else Input(name, reading + ZERO_CELSIUS, 0.0, "°C")
        )
        points.append(ComparisonPoint(name, Input(name, celsius + ZERO_CELSIUS, 0.0, "°C"), read, None))
    reduction = reduce_points(study, {sensor: points}, folder, in_progress=False)
    reduction.simulated = table.identifier == SAMPLE
    return reduction


def _kelvins_per_ohm(celsius: float, ohms: float) -> float:
    below, ratio, above = CallendarVanDusen(1.0).signal([celsius - 0.01, celsius, celsius + 0.01]).tolist()
    if not ohms * (above - below) > 0:
        raise InputError(f"{ohms:g} ohm at {celsius:g} °C is no platinum thermometer's, and only those are read")
    return float(0.02 * ratio / (above - below) / ohms)
