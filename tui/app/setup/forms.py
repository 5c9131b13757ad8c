"""Which keys each form of the set-up has. `tables` is the configuration as it stands, sound or not."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from thermobench.core.config.capabilities import Capabilities
from thermobench.core.config.instruments import GENERIC, Instrument
from thermobench.core.config.steady import PRESETS
from thermobench.core.errors import InputError
from thermobench.core.methods.catalogue import METHODS, part
from thermobench.core.sensors.names import SENSOR_NAMES
from thermobench.core.sensors.thermocouple import LETTERS
from thermobench.drivers.instruments.catalogue import MODELS, capabilities
from thermobench.drivers.instruments.catalogue import PRESETS as SHIPPED_PRESETS
from thermobench.tui.app.setup.keys import YES_NO, Key, Kind

Tables = Mapping[str, Any]
_BAUD = ("", "1200", "2400", "4800", "9600", "19200", "38400", "57600", "115200")
_MIN, _MAX = Key("min", kind=Kind.AMOUNT), Key("max", kind=Kind.AMOUNT)
_LIMITS = [Key("unit", hint="by default its own"), _MIN, _MAX, Key("description")]
_ELECTRICAL = [Key("range", hint="auto, or like 100 mV"), Key("nplc", "mains cycles", "1", Kind.AMOUNT), *_LIMITS]


class ChannelKind(NamedTuple):
    description: str
    defaults: dict[str, str]  # the keys that a new channel starts with
    keys: list[Key]
    on_meter: bool = True


def _sensors(start: str) -> Key:
    return Key("sensor", choices=[name for name in SENSOR_NAMES if name.startswith(start)])


CHANNEL_KINDS = {
    "thermocouple": ChannelKind(
        "on a meter",
        {"sensor": "K", "junction": "ice"},
        [
            Key("sensor", "type", choices=LETTERS),
            Key("junction", hint="ice, like 23 °C, a channel, or internal where the meter converts"),
            Key("convert", "converted by", "by default in software", choices=("", "software", "meter")),
            *_LIMITS,
        ],
    ),
    "platinum": ChannelKind("4-wire; input n also takes n + 10", {"sensor": "pt100"}, [_sensors("pt"), *_LIMITS]),
    "thermistor": ChannelKind("2-wire", {"sensor": "thermistor-10k"}, [_sensors("thermistor"), *_LIMITS]),
    "volts": ChannelKind("DC", {}, _ELECTRICAL),
    "ohms": ChannelKind("2-wire", {}, _ELECTRICAL),
    "ohms-4w": ChannelKind("4-wire; input n also takes n + 10", {}, _ELECTRICAL),
    "current": ChannelKind("on a card's current inputs", {}, _ELECTRICAL),
    "manual": ChannelKind(
        "typed from a meter with no interface",
        {"source": "manual", "unit": "°C"},
        [*_LIMITS, Key("every", "due every", "like 4 h"), Key("resolution", hint="by default the last digit typed")],
        on_meter=False,
    ),
    "formula": ChannelKind(
        "of other channels", {"unit": "K"}, [Key("formula", hint="like hot - cold"), *_LIMITS], on_meter=False
    ),
    "instrument": ChannelKind("read from a bath, supply or readout", {"unit": "°C"}, _LIMITS, on_meter=False),
}
BENCH = [Key("scan_period", hint="10 s"), Key("name"), Key("laboratory")]
SAFETY = [
    Key("hardware_cutout", "cut-out fitted", "one that works without the computer", Kind.FLAG, (*YES_NO, "simulated")),
    Key("lost_after", "trip when lost for", "60 s"),
    Key("front_grace", "trip on front input after", "10 min"),
    Key("resume_heating", "heat on after a restart", "no", Kind.FLAG, YES_NO),
]
STEADY = [
    Key("preset", "criteria of", choices=["", *PRESETS]),
    Key("sets", hint="4", kind=Kind.AMOUNT),
    Key("set_length", hint="30 min"),
    Key("agreement", "sets agree within", "1 %"),
]
_PLAN_HINTS = {
    "mean_temperatures": "like 10 °C, 23 °C, 35 °C",
    "set_points": "like 10 °C, 30 °C, 50 °C",
    "drop": "across the specimen, like 16 K",
    "give_up_after": "100 h",
}
_PLAN_LISTS = ("mean_temperatures", "set_points", "holes")
_PLAN_ELSEWHERE = ("steps", "names", "first_ask", "end_safe")


def named(tables: Tables, key: str) -> dict[str, dict[str, Any]]:
    found = tables.get(key)
    return {name: each for name, each in found.items() if isinstance(each, dict)} if isinstance(found, dict) else {}


def abilities(tables: Tables) -> dict[str, Capabilities]:
    """By instrument."""
    found = {}
    for name, instrument in named(tables, "instrument").items():
        with suppress(InputError):
            model = str(instrument.get("model"))
            protocol = Instrument.read(instrument).protocol if model in (GENERIC, *SHIPPED_PRESETS) else None
            if protocol or model != GENERIC:
                found[name] = capabilities(model, protocol)
    return found


def model_key(instrument: Tables) -> list[Key]:
    """A generic one is changed through its description."""
    models = [model for model in MODELS if model != GENERIC]
    return [Key("model", choices=models)] if instrument.get("model") != GENERIC else []


def instrument_keys(instrument: Tables) -> list[Key]:
    keys = [
        Key("address", hint="sim, /dev/serial/by-id/..., GPIB0::16::INSTR"),
        Key("baud", hint="by default the model's usual one", kind=Kind.AMOUNT, choices=_BAUD),
    ]
    if instrument.get("model") != GENERIC:
        with suppress(InputError):
            if cards := capabilities(str(instrument.get("model"))).cards:
                keys.append(Key("cards", hint=f"by slot: {', '.join(cards)} or none", kind=Kind.LIST))
        return keys
    if "preset" in instrument:
        return [Key("preset", "preset file", "from the bench's folder, like presets/bath.toml"), *keys]
    quantity = f"protocol.quantity.{next(iter(named(instrument.get('protocol', {}), 'quantity')), 'value')}"
    return [
        *keys,
        Key("protocol.terminator", "commands end in", choices=("CRLF", "CR", "LF")),
        Key(f"{quantity}.query", "it is asked", "like READ?"),
        Key(f"{quantity}.pattern", "it answers", "by default {value}; or like T={value} C*"),
        Key(f"{quantity}.unit", "in the unit", "like °C"),
        Key("protocol.identity.query", "identity query", "like *IDN?, if it has one"),
        Key("protocol.identity.contains", "identity holds"),
    ]


def channel_keys(tables: Tables, kind: str, is_new: bool) -> list[Key]:
    own = CHANNEL_KINDS[kind]
    if own.on_meter:
        several = ", or several: meter:101 to 106" if is_new else ""
        return [Key("source", "input", f"meter:101 or meter:front{several}"), *own.keys]
    if kind != "instrument":
        return own.keys
    sources = [f"{name}:{quantity}" for name, can in abilities(tables).items() for quantity in can.quantities]
    return [Key("source", "read from", choices=sources), *own.keys]


def sources_of(tables: Tables, is_heater: bool) -> list[str]:
    """The instruments that can work such an output."""
    return [
        name
        for name, can in abilities(tables).items()
        if can.terminals and (can.terminals[0].unit != "°C") == is_heater
    ]


def output_keys(tables: Tables, is_heater: bool) -> list[Key]:
    instrument = Key("instrument", choices=sources_of(tables, is_heater))
    if not is_heater:
        return [instrument, _MIN, _MAX, Key("safe", "safe state", "a set point, or stop", Kind.AMOUNT)]
    terminals = max((len(can.terminals) for can in abilities(tables).values()), default=1)
    return [
        instrument,
        Key("terminal", kind=Kind.AMOUNT, choices=[str(number + 1) for number in range(terminals)]),
        Key("unit", "set in", choices=("V", "W")),
        Key("max", hint="no request can pass it", kind=Kind.AMOUNT),
        Key("resistance", hint="like 14.6 ohm"),
        Key("safe_power", hint="that the specimen stands for ever, like 4 W"),
        Key("heat_capacity", hint="of what it warms, like 1.7 kJ/K; for a loop"),
    ]


def _scanned(tables: Tables) -> list[str]:
    return [name for name, channel in named(tables, "channel").items() if channel.get("source") != "manual"]


def interlock_keys(tables: Tables) -> list[Key]:
    return [
        Key("channels", kind=Kind.LIST, choices=_scanned(tables)),
        Key("above", "trips above", "like 80 °C", Kind.AMOUNT),
        Key("below", "trips below", "", Kind.AMOUNT),
    ]


def loop_keys(tables: Tables) -> list[Key]:
    outputs = list(named(tables, "output"))
    return [
        Key("channel", "holds", choices=_scanned(tables)),
        Key("output", "with", choices=outputs),
        Key("min", "lowest target", kind=Kind.AMOUNT),
        Key("max", "highest target", kind=Kind.AMOUNT),
        Key("response", hint="5 min"),
        Key("sensitivity", hint="only if it holds no temperature, like 0.33 mV/K"),
        Key("follows", hint="a heater that it must keep up with", choices=["", *outputs]),
    ]


def own_plan_keys(tables: Tables) -> list[Key]:
    """Those of the method's own plan. None if it has none, or the plan is written out in steps."""
    name = str(tables.get("study", {}).get("method"))
    if "steps" in tables.get("plan", {}) or name not in METHODS or not METHODS[name].bench:
        return []
    fields = part(name, "plan").PlanKeys.model_fields
    keys = sorted((key for key in fields if key not in _PLAN_ELSEWHERE), key=lambda key: not fields[key].is_required())
    return [
        Key(key, hint=_PLAN_HINTS.get(key, ""), kind=Kind.LIST if key in _PLAN_LISTS else Kind.AMOUNT) for key in keys
    ]
