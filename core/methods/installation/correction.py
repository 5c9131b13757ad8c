"""An installation error as the correction of a channel."""

import math
from pathlib import Path
from typing import Any

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, at, suggest
from thermobench.core.methods.installation.reduction import InstallationReduction
from thermobench.core.methods.reducing import reduce_study
from thermobench.core.run.corrections import Cause, Correction, require_thermometer
from thermobench.core.uncertainty.first_order import Propagation
from thermobench.core.uncertainty.model import Input, inputs_of

KIND = "installation"
_NOT_ERRORS = ("root_sum_square_error",)  # a size without a sign corrects nothing
_REACH = 0.1  # of the difference from the surroundings, to which the error is nearly proportional
_LEAST_REACH = 1.0  # K


def correction_from(path: Path, name: str | None = None) -> Correction:
    """Of the study's main result, or of the one that is named."""
    reduction = reduce_study(path)
    if not isinstance(reduction, InstallationReduction):
        raise InputError(f'{path}: this is not an installation study; name one with method = "installation"')
    errors = {r.name: r for r in reduction.results if r.name.endswith("_error") and r.name not in _NOT_ERRORS}
    if (name := name or next(iter(errors), "steady_error")) not in errors:
        raise InputError(f"{path}: it has no error '{name}' to correct; {suggest(name, errors)}")
    quantity, propagation = errors[name].budget.quantity, Propagation()
    effects: dict[str, list[tuple[Input, float]]] = {}
    for source in inputs_of(quantity):
        if source.u:
            effects.setdefault(source.name, []).append((source, propagation.component(quantity, source)))
    causes = [
        Cause(
            name=key if len(alike) == 1 else f"{key} {number}",
            effect=effect,
            distribution=source.distribution,
            dof=source.dof if math.isfinite(source.dof) else None,
        )
        for key, alike in effects.items()
        for number, (source, effect) in enumerate(alike, 1)
    ]
    span = None
    if reduction.surroundings is not None:
        reach = max(_REACH * abs(reduction.fluid - reduction.surroundings), _LEAST_REACH)
        span = (reduction.fluid - reach, reduction.fluid + reach)
    return Correction(study=path.name, result=name, error=quantity.value, causes=causes, span=span)


def configured_corrections(config: BenchConfig, bench: Path) -> dict[str, dict[str, Any]]:
    """What each channel's `installation` key names: "STUDY.toml", or "STUDY.toml:RESULT"."""
    found = {}
    for name, channel in config.channel.items():
        if written := channel.installation:
            with at(f"channel.{name}.installation"):
                require_thermometer(config, name, KIND)
                file, _, result = written.rpartition(":") if written.endswith("_error") else (written, "", "")
                found[name] = correction_from(bench / file, result).model_dump()
    return found
