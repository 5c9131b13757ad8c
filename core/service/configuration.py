"""From `config.toml` to a checked configuration, with the simulator's truth kept apart from it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thermobench.core.config.bench import BenchConfig, StoredConfig
from thermobench.core.config.capabilities import Capabilities
from thermobench.core.config.changes import apply_change
from thermobench.core.config.instruments import SIMULATED
from thermobench.core.config.presets import add_presets
from thermobench.core.config.wiring import check_wiring
from thermobench.core.errors import InputError, at, require, suggest
from thermobench.core.files.decimal_commas import first_doubtful_comma
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.bench_hooks import METHOD_TABLES, read_plan, scan_hooks
from thermobench.core.methods.bench_study import checked_study
from thermobench.core.methods.catalogue import method, read_study
from thermobench.core.schema import Section
from thermobench.core.service.factory import InstrumentFactory
from thermobench.core.store.run_file import RunFile

_FOR_OUTPUTS = ("bench", "alarms", "instrument", "constant", "channel", "output", "safety", "simulation")
_REPLACED, _MERGED = ["plan", "study", "steady"], ["bench", "simulation"]


@dataclass(frozen=True)
class LoadedConfig:
    path: Path
    text: str
    document: dict[str, Any]  # as it is in force: with its procedure laid over it, and without `[simulation]`
    config: BenchConfig
    truth: Section  # `[simulation]`
    procedures: Sequence[str] = ()
    warnings: Sequence[str] = ()


def load_config(
    factory: InstrumentFactory,
    path: Path,
    changes: Sequence[str] = (),
    *,
    simulate: bool = False,
    resumed: Mapping[str, Any] | None = None,
) -> LoadedConfig:
    """`changes` are KEY=VALUE. With `simulate`, every address is "sim".

    `resumed` is the stored configuration of a run that is to go on, and keeps its presets.
    """
    if not path.exists():
        raise InputError(f"{path}: there is no bench here; make one with `thermobench init`, or give --config")
    return parse_config(factory, path, read_text(path, LARGEST_TOML), changes, simulate=simulate, resumed=resumed)


def stored_config(factory: InstrumentFactory, path: Path, run: Path) -> LoadedConfig:
    """The configuration that a run has in force, which needs none of the files that it was made from."""
    with RunFile(run) as file:
        setup = file.setup()
    return _as_stored(factory, path, setup.text, setup.document)


def keep_config(loaded: LoadedConfig, copy: Path) -> None:
    """For switching off when the run file is lost."""
    scratch = copy.with_suffix(".new")
    with suppress(OSError):
        scratch.write_text(json.dumps([loaded.text, loaded.document], default=str), encoding="utf-8")
        scratch.replace(copy)


def kept_config(factory: InstrumentFactory, path: Path, copy: Path) -> LoadedConfig | None:
    try:
        text, document = json.loads(copy.read_bytes())
    except (OSError, ValueError):
        return None
    return _as_stored(factory, path, text, document)


def _as_stored(factory: InstrumentFactory, path: Path, text: str, document: dict[str, Any]) -> LoadedConfig:
    written = parse_toml(text)
    chosen = written.get("procedure", {}).get(document.get("bench", {}).get("procedure"), {})
    written["simulation"] = written.get("simulation", {}) | chosen.get("simulation", {})
    changes = document.get("bench", {}).get("changes", [])
    for change in changes:
        if change.partition(".")[0].strip() == "simulation":
            apply_change(written, change)
    truth = factory.read_truth(_truth_table(written["simulation"], changes))
    config = StoredConfig.read(document)
    warnings = _warnings(document, config, factory.capabilities(config))
    return LoadedConfig(path, text, document, config, truth, warnings=warnings)


def outputs_only(factory: InstrumentFactory, path: Path, copy: Path) -> LoadedConfig:
    """Enough of a configuration to switch things off, for when a file that it names has gone."""
    text = read_text(path, LARGEST_TOML)
    with at(path):
        document = {key: table for key, table in parse_toml(text).items() if key in _FOR_OUTPUTS}
        truth = factory.read_truth(document.pop("simulation", {}))
        try:
            add_presets(document, path.parent, factory.preset_file, {})
        except InputError:
            kept = kept_config(factory, path, copy)
            add_presets(document, path.parent, factory.preset_file, kept.document if kept else {})
        return LoadedConfig(path, text, document, StoredConfig.read(document), truth)


def parse_config(
    factory: InstrumentFactory,
    path: Path,
    text: str,
    changes: Sequence[str] = (),
    *,
    simulate: bool = False,
    resumed: Mapping[str, Any] | None = None,
) -> LoadedConfig:
    with at(path):
        document = parse_toml(text)
        for change in changes:
            apply_change(document, change)
        procedures = _choose_procedure(document)
        if procedures:
            for change in changes:  # they also hold over the procedure's own keys
                apply_change(document, change)
        document.pop("procedure", None)
        truth = factory.read_truth(_truth_table(document.pop("simulation", {}), changes))
        if isinstance(document.get("study"), dict):
            read_study(document["study"], "study", path.parent)
        _require_known_tables(document)
        add_presets(document, path.parent, factory.preset_file, resumed or {})
        config = BenchConfig.read(document)
        scan_hooks(config)
        if simulate:
            for table in document.get("instrument", {}).values():
                table["address"] = SIMULATED
            config = BenchConfig.read(document)
        capabilities = factory.capabilities(config)
        check_wiring(config, capabilities)
        factory.check_addresses(config)
        if config.study is not None:
            study = checked_study(config, config.study)
            if config.wholly_simulated and factory.apply_truth(truth, document["study"]):
                config = BenchConfig.read(document)
            if not config.simulated and (keys := method(study.method).simulated_inputs(study)):
                raise InputError(f"study.{keys[0]}: it was made on a simulated bench, and this one is real")
        read_plan(config)
    return LoadedConfig(path, text, document, config, truth, procedures, _warnings(document, config, capabilities))


def _truth_table(table: Any, changes: Sequence[str]) -> Any:
    """A simulated rig takes a thickness that was given for this run as its own."""
    keys = [change.partition("=")[0].strip() for change in changes]
    is_given = any(key in ("study.specimen", "study.specimen.thickness") for key in keys)
    if is_given and "simulation.thickness_mm" not in keys and isinstance(table, dict):
        return {key: value for key, value in table.items() if key != "thickness_mm"}
    return table


def _require_known_tables(document: Mapping[str, Any]) -> None:
    known = [*BenchConfig.own_tables(), *METHOD_TABLES, "procedure", "simulation"]
    for key in document:
        if key not in known:
            raise InputError(f"unknown key {key!r}; {suggest(key, known)}")


def _warnings(document: Mapping[str, Any], config: BenchConfig, capabilities: Mapping[str, Capabilities]) -> list[str]:
    found = list(_likely_misread(document, config))
    if config.simulated and not config.wholly_simulated:
        found.append("Some instruments are real and some simulated; a simulated sensor guards no real heater.")
    if not config.interlock and any(output.is_heater for output in config.output.values()):
        found.append("No [[interlock]] guards the heaters.")
    for name, channel in config.channel.items():
        if channel.kind == "front" and not capabilities[channel.instrument].has_front_input:
            model = config.instrument[channel.instrument].model
            found.append(f"A {model} has no front input, so '{name}' is never read; move it to a card.")
    return found


def _choose_procedure(document: dict[str, Any]) -> list[str]:
    """Lay the `[procedure.NAME]` that `bench.procedure` names over the rest, and return the names of all."""
    procedures, bench = document.get("procedure", {}), document.get("bench")
    if not isinstance(procedures, dict) or not all(isinstance(tables, dict) for tables in procedures.values()):
        raise InputError("procedure: each has a name, like [procedure.in-situ.plan]")
    for name, tables in procedures.items():
        for key, table in tables.items():
            require(f"procedure.{name}", "table that a procedure can change:", key, _REPLACED + _MERGED)
            if not isinstance(table, dict):
                raise InputError(f"procedure.{name}.{key}: this must be a table of keys")
    if isinstance(bench, dict) and (chosen := str(bench.get("procedure", ""))):
        require("bench.procedure", "procedure", chosen, procedures)
        for key, table in procedures[chosen].items():
            document[key] = document[key] | table if key in _MERGED and isinstance(document.get(key), dict) else table
    return list(procedures)


def procedure_change(name: str | None) -> list[str]:
    return [] if name is None else [f"bench.procedure={json.dumps(name)}"]


def _likely_misread(document: Mapping[str, Any], config: BenchConfig) -> Iterator[str]:
    if doubt := first_doubtful_comma(document):
        yield f"{doubt[0]}: {doubt[1]}."
    for name, channel in config.channel.items():
        if meant := {"C": "coulombs", "F": "farads"}.get(channel.shown_unit):
            yield f'channel.{name}: its unit is {meant}; for a temperature write unit = "°{channel.shown_unit}".'
