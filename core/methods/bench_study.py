"""A bench's `[study]`, checked against its channels."""

from collections.abc import Mapping
from typing import Any

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError, at, require
from thermobench.core.methods.catalogue import method, read_study
from thermobench.core.results.study import Study
from thermobench.core.units import unit


def checked_study(config: BenchConfig, table: Mapping[str, Any]) -> Study:
    study = read_study(table, "study")
    chosen = method(study.method)
    if chosen.from_states is None:
        raise InputError(f"study.method: '{study.method}' reduces files, not a bench's states; remove [study]")
    for name, like in chosen.channels(study).items():
        require("study", "channel", name, config.channel)
        with at(f"study: channel '{name}'"):
            unit(config.channel[name].shown_unit).require(like)
    return study
