"""The true values behind the stated ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from thermobench.core.config.bench import BenchConfig
from thermobench.core.uncertainty.quantity import Quantity
from thermobench.core.uncertainty.sampling import Sampler
from thermobench.core.units import unit
from thermobench.drivers.sim.rigs.rig import Rig


def _slabs(study: Mapping[str, Any]) -> list[Quantity]:
    written = study.get("specimen", {}).get("thickness", [])
    return [Quantity.read(slab) for slab in (written if isinstance(written, list) else [written])]


def state_thickness(study: dict[str, Any], millimetres: float) -> None:
    """Move a study's thickness to this mean, and keep its uncertainty."""
    if not (slabs := _slabs(study)):
        return
    shift = millimetres / 1000 - float(np.mean([slab.si for slab in slabs]))
    written = study["specimen"]["thickness"]
    if free := study["specimen"].get("free_thickness"):
        study["specimen"]["free_thickness"] = _shifted(free, shift)
    study["specimen"]["thickness"] = [
        _shifted(each, shift) for each in (written if isinstance(written, list) else [written])
    ]


def _shifted(written: Any, metres: float) -> dict[str, Any]:
    length = Quantity.read(written)
    by = metres / unit(length.unit).factor
    if length.readings:
        return {**written, "readings": [round(reading + by, 9) for reading in length.readings]}
    return {**Quantity.expand(written), "value": round(length.estimate + by, 9)}


def true_value(rig: Rig, stated: Quantity | None, otherwise: float) -> float:
    """In SI units. With `draw_errors`, it is off by as much as its stated uncertainty allows."""
    if stated is None:
        return otherwise
    source = stated.input("")
    if not (rig.truth.draw_errors and source.u):
        return source.value
    return float(Sampler([source], int(rig.random.integers(2**32))).draw(1)[source][0])


def true_thickness(rig: Rig, config: BenchConfig, otherwise: float) -> float:
    study = config.study or {}
    if not (slabs := _slabs(study)):
        return rig.truth.thickness_mm / 1000 if rig.truth.thickness_mm else otherwise
    gauge = study["specimen"].get("gauge")
    correction = true_value(rig, Quantity.read(gauge) if gauge else None, 0.0)
    return float(np.mean([true_value(rig, slab, 0.0) for slab in slabs])) + correction


def true_slope_error(rig: Rig, config: BenchConfig) -> float:
    """A stated correction is what the thermocouples read too little by."""
    stated = (config.study or {}).get("apparatus", {}).get("thermometer_slope")
    return -true_value(rig, Quantity.read(stated) if stated else None, 0.0)
