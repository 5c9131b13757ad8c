"""What may differ, and what may not, between an unfinished run and the configuration that resumes it."""

from collections.abc import Mapping
from pathlib import Path

from thermobench.core.config.bench import BenchConfig
from thermobench.core.errors import InputError
from thermobench.core.store.rows import Setup, is_simulator

_MEND = "to resume it, or end it with `thermobench stop`"


def require_same_bench(before: BenchConfig, config: BenchConfig, run: Path) -> None:
    old, new = ({name: channel.meaning for name, channel in each.channel.items()} for each in (before, config))
    if list(old.items()) != list(new.items()):
        changed = [name for name in old | new if old.get(name) != new.get(name)] or ["their order"]
        raise InputError(
            f"the channels differ from those of the unfinished run {run.name} ({', '.join(changed[:5])}); "
            f"put them back {_MEND}"
        )
    for name, instrument in config.instrument.items():
        was = before.instrument[name].simulated if name in before.instrument else None
        if was is not None and was != instrument.simulated:
            raise _other_kind(name, was, run)
        if was is None and instrument.simulated and not before.simulated:
            raise _other_kind(name, False, run)


def require_same_kind(before: Setup, identities: Mapping[str, str], run: Path) -> None:
    """By what the instruments say they are, since a simulator may be served at an address like any other."""
    for name, identity in identities.items():
        if identity and (was := before.identities.get(name)) and is_simulator(was) != is_simulator(identity):
            raise _other_kind(name, is_simulator(was), run)


def _other_kind(name: str, was_simulated: bool, run: Path) -> InputError:
    was = "was" if was_simulated else "was not"
    return InputError(
        f"instrument.{name} {was} simulated in the unfinished run {run.name}, and one run never holds both simulated "
        f"and real readings; put its address back {_MEND}"
    )


def moved_outputs(before: BenchConfig, config: BenchConfig) -> dict[str, str]:
    """The outputs that are no longer where they were, each with its old address."""

    def place(each: BenchConfig, name: str) -> tuple[object, ...]:
        instrument = each.instrument[each.output[name].instrument]
        return instrument.model, instrument.address, instrument.prologix, each.output[name].terminal

    return {
        name: before.instrument[output.instrument].address
        for name, output in before.output.items()
        if name not in config.output or place(before, name) != place(config, name)
    }
