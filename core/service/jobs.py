"""A job: the item that a run is for, and what is laid over `config.toml` for that run alone."""

import json
from collections.abc import Sequence
from pathlib import Path

from thermobench.core.errors import InputError
from thermobench.core.numbers import with_unit
from thermobench.core.service.configuration import LoadedConfig, load_config, procedure_change
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.service.messages import RecorderOptions
from thermobench.core.store.run_file import RunFile
from thermobench.core.uncertainty.quantity import Quantity

_THICKNESS = ("study.specimen", "study.specimen.thickness")


def load_for_job(
    factory: InstrumentFactory, config: Path, options: RecorderOptions, resumed: Path | None
) -> LoadedConfig:
    """A run keeps the procedure, the job and the presets that it began with."""
    procedure, changes, stored = options.procedure, job_changes(options), None
    if resumed:
        with RunFile(resumed) as file:
            stored = file.setup().document
        began = stored.get("bench", {})
        if procedure not in (None, began.get("procedure", "")):
            raise InputError(f"the unfinished run {resumed.name} has another procedure; end it with `thermobench stop`")
        if changes not in ([], began.get("changes", [])):
            raise InputError(
                f"the unfinished run {resumed.name} is for another job; resume it with `thermobench start` alone, "
                "or end it with `thermobench stop`"
            )
        procedure, changes = began.get("procedure", ""), began.get("changes", [])
    chosen = [*procedure_change(procedure), *changes, *([f"bench.changes={_toml(changes)}"] if changes else [])]
    loaded = load_config(factory, config, chosen, resumed=stored)
    item, names_it = loaded.config.bench.item, any(each.startswith("study.specimen.name") for each in changes)
    if item and "specimen" in (loaded.config.study or {}) and not names_it:
        return load_config(factory, config, [*chosen, f"study.specimen.name={_toml(item)}"], resumed=stored)
    return loaded


def job_changes(options: RecorderOptions) -> list[str]:
    named = {"item": options.item, "customer": options.customer}
    return [*(f"bench.{key}={_toml(text)}" for key, text in named.items() if text), *options.changes]


def _toml(value: str | Sequence[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def describe_job(loaded: LoadedConfig) -> list[str]:
    """So that no run takes the last one's specimen unseen."""
    bench, specimen = loaded.config.bench, (loaded.config.study or {}).get("specimen")
    lines = [f"Item: {bench.item}{f', for {bench.customer}' if bench.customer else ''}."] if bench.item else []
    if specimen is None:
        return lines
    written = specimen.get("thickness") or []
    slabs = [Quantity.read(each) for each in (written if isinstance(written, list) else [written])]
    thick = " and ".join(with_unit(f"{slab.estimate:.4g}", slab.unit) for slab in slabs)
    text = f"Specimen: {specimen.get('name') or 'unnamed'}{f', {thick} thick' if thick else ''}"
    if slabs and not any(each.partition("=")[0].strip() in _THICKNESS for each in bench.changes):
        text += ", AS IN config.toml. For another, start with --item and --set study.specimen.thickness=..."
        return [*lines, text]
    return [*lines, f"{text}."]
