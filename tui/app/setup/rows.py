"""What the set-up screen lists."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.files.toml_editing import Place
from thermobench.drivers.instruments.catalogue import capabilities
from thermobench.tui.app.setup import forms
from thermobench.tui.app.setup.forms import named
from thermobench.tui.app.setup.keys import field_text, summary

Tested = Mapping[str, tuple[Mapping[str, Any], str]]  # by instrument: its keys when it was tested, and the outcome


@dataclass(frozen=True)
class Row:
    cells: list[str]
    place: Place = ()  # of its table; empty for an input that has no channel
    free: str = ""  # the source, where this is a free input


def kind_of(channel: Mapping[str, Any]) -> str:
    if "formula" in channel:
        return "formula"
    if channel.get("source") == "manual":
        return "manual"
    function = str(channel.get("function"))
    return function if function in forms.CHANNEL_KINDS else "instrument"


def instrument_rows(tables: Mapping[str, Any], tested: Tested) -> list[Row]:
    rows = []
    for name, keys in named(tables, "instrument").items():
        then, outcome = tested.get(name, (keys, ""))
        cells = [name, field_text(keys.get("model")), field_text(keys.get("address"))]
        rows.append(Row([*cells, outcome if then == keys else "changed: t tests it"], ("instrument", name)))
    return rows


def _inputs(tables: Mapping[str, Any]) -> dict[str, str | None]:
    """Every card input, and the input of its sense pair where it can have one."""
    found: dict[str, str | None] = {}
    for name, instrument in named(tables, "instrument").items():
        with suppress(InputError, TypeError):
            for slot, fitted in enumerate(instrument.get("cards", []), 1):
                if card := capabilities(str(instrument.get("model"))).cards.get(fitted):
                    for n in (*card.inputs, *card.current_inputs):
                        sense = f"{name}:{100 * slot + n + card.sense_offset}"
                        found[f"{name}:{100 * slot + n}"] = sense if n in card.inputs[: card.sense_offset] else None
    return found


def channel_rows(tables: Mapping[str, Any]) -> list[Row]:
    """The grid of the cards' inputs, taken or free, and then the channels that are on none."""
    inputs = _inputs(tables)
    grid = {source: Row([source, "", "free", "", "", ""], free=source) for source in inputs}
    others = []
    for name, channel in named(tables, "channel").items():
        kind, source = kind_of(channel), field_text(channel.get("source"))
        details = [field_text(channel[key]) for key in ("formula", "sensor", "junction", "range") if key in channel]
        limits = " to ".join(field_text(channel.get(key, "-")) for key in ("min", "max")).removeprefix("- to -")
        cells = [source, name, kind, field_text(channel.get("unit")), limits, ", ".join(details)]
        row = Row(cells, ("channel", name))
        if source in grid and not grid[source].place:
            grid[source] = row
            if kind in ("platinum", "ohms-4w") and (sense := inputs[source]) and grid[sense].free:
                grid[sense] = Row([sense, "", f"sense of {name}", "", "", ""])
        else:
            others.append(row)
    return [*grid.values(), *others]


def control_rows(tables: Mapping[str, Any]) -> list[Row]:
    """Outputs, what guards and works them, and when a state is steady."""
    rows = [Row(["bench", summary(tables.get("bench"), forms.BENCH)], ("bench",))]
    for name, output in named(tables, "output").items():
        is_heater = output.get("unit") != "°C"
        rows.append(Row([f"output {name}", summary(output, forms.output_keys(tables, is_heater))], ("output", name)))
    interlocks = tables.get("interlock")
    for i, interlock in enumerate(interlocks if isinstance(interlocks, list) else []):
        rows.append(Row(["interlock", summary(interlock, forms.interlock_keys(tables)[::-1])], ("interlock", i)))
    for name, loop in named(tables, "loop").items():
        rows.append(Row([f"loop {name}", summary(loop, forms.loop_keys(tables))], ("loop", name)))
    rows.append(Row(["safety", summary(tables.get("safety"), forms.SAFETY)], ("safety",)))
    steady = tables.get("steady")
    rows.append(Row(["steadiness", summary(steady, forms.STEADY)], ("steady",)))
    for name, tolerance in (steady.get("tolerance", {}) if isinstance(steady, dict) else {}).items():
        rows.append(
            Row([f"watch {name}", f"may drift {field_text(tolerance)} in an hour"], ("steady", "tolerance", name))
        )
    if isinstance(plan := tables.get("plan"), dict):
        keys = forms.own_plan_keys(tables)
        rows.append(
            Row(["plan", summary(plan, keys) if keys else f"{len(plan.get('steps', ()))} written steps"], ("plan",))
        )
    return rows
