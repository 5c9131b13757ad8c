"""A calibration against an earlier one of the same sensors."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from thermobench.core.errors import InputError, suggest
from thermobench.core.methods.calibration.thermometer import ThermometerFit
from thermobench.core.results.reduction import Listing
from thermobench.core.results.study import Worksheet
from thermobench.core.run.calibrations import load_calibrations


def compare(
    sheet: Worksheet,
    thermometers: Mapping[str, ThermometerFit],
    faces: Mapping[str, Sequence[str]],
    temperatures: Sequence[float],
    path: Path,
    in_progress: bool,
) -> None:
    """In situ calibration is justified where it differs from a bath's by less than that one's expanded uncertainty."""
    try:
        earlier = load_calibrations(path)
        for name, thermometer in thermometers.items():
            if name not in earlier or earlier[name].by_resistance != thermometer.curve.by_resistance:
                raise InputError(f"{path}: it has no calibration of '{name}' of this kind; {suggest(name, earlier)}")
    except InputError as error:
        if not in_progress:
            raise
        sheet.check("in_situ_justified", "", False, str(error))
        return
    alone = {name: [name] for name in thermometers if not any(name in members for members in faces.values())}
    rows = []
    for label, members in {**faces, **alone}.items():
        found = []
        for name in members:
            readings = [thermometers[name].curve.reading_for(celsius) for celsius in temperatures]
            apart = thermometers[name].curve.temperature(readings) - earlier[name].temperature(readings)
            found.append([apart, [2 * earlier[name].u(reading) for reading in readings]])
        differences, allowed = np.moveaxis(np.array(found), 1, 0)
        sensor, at_worst = divmod(int(np.argmax(np.abs(differences) - allowed)), len(temperatures))
        difference, limit = differences[sensor, at_worst], allowed[sensor, at_worst]
        detail = (
            f"{members[sensor]} differs most from {path.stem}: {difference:+.3f} K at {temperatures[at_worst]:g} °C, "
            f"against U = {limit:.3f} K"
        )
        sheet.check("in_situ_justified", label, abs(difference) < limit, detail)
        means = zip(temperatures, differences.mean(axis=0), allowed.mean(axis=0), strict=True)
        rows += [(label, f"{t:g}", f"{apart:+.3f}", f"{expanded:.3f}") for t, apart, expanded in means]
    headings = ("face or sensor", "at (°C)", "mean difference (K)", "its U (K)")
    sheet.reduction.listings.append(Listing(f"Against {path.stem}", headings, rows))
