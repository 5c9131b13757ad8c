"""What the set-up screen lists, and which keys each of its forms has."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from thermobench.core.errors import InputError
from thermobench.core.numbers import split_amount
from thermobench.core.service.config_draft import Place
from thermobench.drivers.instruments.catalogue import capabilities

_LIMITS = {"unit": "by default its own", "min": "", "max": "", "description": ""}
_METER = {"source": "meter:101, or meter:front"}
_JUNCTIONS = "ice, like 23 °C, a channel, or internal where the meter converts"
_ELECTRICAL = {**_METER, "range": "auto, or like 100 mV", "nplc": "1", **_LIMITS}


class ChannelKind(NamedTuple):
    description: str
    defaults: dict[str, str]  # the keys that a new channel starts with
    hints: dict[str, str]  # for each key of its form


KINDS: Mapping[str, ChannelKind] = {
    "thermocouple": ChannelKind(
        "on a meter",
        {"sensor": "K", "junction": "ice"},
        {**_METER, "sensor": "B E J K N R S T", "junction": _JUNCTIONS, "convert": "software, or meter", **_LIMITS},
    ),
    "platinum": ChannelKind(
        "4-wire; input n also takes n + 10", {"sensor": "pt100"}, {**_METER, "sensor": "pt100", **_LIMITS}
    ),
    "thermistor": ChannelKind("2-wire", {"sensor": "thermistor-10k"}, {**_METER, "sensor": "thermistor-5k", **_LIMITS}),
    "volts": ChannelKind("DC", {}, _ELECTRICAL),
    "ohms": ChannelKind("2-wire", {}, _ELECTRICAL),
    "ohms-4w": ChannelKind("4-wire; input n also takes n + 10", {}, _ELECTRICAL),
    "current": ChannelKind("on a card's current inputs", {}, _ELECTRICAL),
    "manual": ChannelKind(
        "typed from a meter with no interface", {"source": "manual", "unit": "°C"}, {**_LIMITS, "every": "4 h"}
    ),
    "formula": ChannelKind("of other channels", {"unit": "K"}, {"formula": "like hot - cold", **_LIMITS}),
    "instrument": ChannelKind("read from a bath, supply or readout", {"unit": "°C"}, {"source": "bath", **_LIMITS}),
}
INSTRUMENT = {
    "model": "",
    "address": "sim, /dev/serial/by-id/..., GPIB0::16::INSTR",
    "baud": "the model's usual one",
    "cards": "by slot, like 7700, none",
}
_HEATER = {"max": "", "resistance": "like 14.6 ohm", "safe_power": "like 4 W", "heat_capacity": "like 1.7 kJ/K"}
_BATH = {"min": "", "max": "", "safe": "a set point, or stop"}
_NUMBERS = ("min", "max", "nplc", "baud", "safe")
_LISTS = ("cards", "channels")


@dataclass(frozen=True)
class Row:
    cells: list[str]
    place: Place = ()  # of its table; empty for an input that has no channel
    hints: Mapping[str, str] = field(default_factory=dict)
    free: str = ""  # the source, where this is a free input


def field_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def field_value(key: str, text: str) -> Any:
    """The reverse of `field_text`."""
    if key in _LISTS and text:
        return text.replace(",", " ").split()
    if key in _NUMBERS:
        with suppress(InputError):
            number, rest = split_amount(text)
            if not rest:
                return int(number) if number.is_integer() else number
    return text or None


def kind_of(channel: Mapping[str, Any]) -> str:
    if "formula" in channel:
        return "formula"
    if channel.get("source") == "manual":
        return "manual"
    function = str(channel.get("function"))
    return function if function in KINDS else "instrument"


def _tables(tables: Mapping[str, Any], key: str) -> dict[str, dict[str, Any]]:
    found = tables.get(key)
    return {name: each for name, each in found.items() if isinstance(each, dict)} if isinstance(found, dict) else {}


def instrument_rows(tables: Mapping[str, Any], tested: Mapping[str, str]) -> list[Row]:
    return [
        Row(
            [name, field_text(each.get("model")), field_text(each.get("address")), tested.get(name, "")],
            ("instrument", name),
            INSTRUMENT,
        )
        for name, each in _tables(tables, "instrument").items()
    ]


def _inputs(tables: Mapping[str, Any]) -> dict[str, str | None]:
    """Every card input, and the input of its sense pair where it can have one."""
    found: dict[str, str | None] = {}
    for name, instrument in _tables(tables, "instrument").items():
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
    for name, channel in _tables(tables, "channel").items():
        kind, source = kind_of(channel), field_text(channel.get("source"))
        details = [field_text(channel[key]) for key in ("formula", "sensor", "junction", "range") if key in channel]
        limits = " to ".join(field_text(channel.get(key, "-")) for key in ("min", "max")).removeprefix("- to -")
        cells = [source, name, kind, field_text(channel.get("unit")), limits, ", ".join(details)]
        row = Row(cells, ("channel", name), KINDS[kind].hints)
        if source in grid and not grid[source].place:
            grid[source] = row
            if kind in ("platinum", "ohms-4w") and (sense := inputs[source]) and grid[sense].free:
                grid[sense] = Row([sense, "", f"sense of {name}", "", "", ""])
        else:
            others.append(row)
    return [*grid.values(), *others]


def limit_rows(tables: Mapping[str, Any]) -> list[Row]:
    def row(label: str, place: Place, table: Mapping[str, Any], hints: Mapping[str, str]) -> Row:
        return Row([label, ", ".join(f"{key} {field_text(table[key])}" for key in hints if key in table)], place, hints)

    bench = tables.get("bench")
    rows = [
        row(
            "bench",
            ("bench",),
            bench if isinstance(bench, dict) else {},
            {"scan_period": "10 s", "name": "", "laboratory": ""},
        )
    ]
    for name, output in _tables(tables, "output").items():
        hints = _BATH if output.get("unit") == "°C" else _HEATER
        rows.append(row(f"{name} ({output.get('unit')})", ("output", name), output, hints))
    interlocks = tables.get("interlock")
    for i, interlock in enumerate(interlocks if isinstance(interlocks, list) else []):
        rows.append(row("interlock", ("interlock", i), interlock, {"above": "like 80 °C", "below": "", "channels": ""}))
    return rows
