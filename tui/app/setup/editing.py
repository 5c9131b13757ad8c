"""The set-up's dialogs, and what each does to the draft."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from textual.app import App

from thermobench.core.config.instruments import GENERIC
from thermobench.core.errors import InputError
from thermobench.core.files.toml_editing import Place
from thermobench.core.service.config_draft import ConfigDraft
from thermobench.drivers.instruments.catalogue import MODELS, capabilities
from thermobench.tui.app.setup import forms
from thermobench.tui.app.setup.forms import CHANNEL_KINDS, named
from thermobench.tui.app.setup.keys import Key, ask, changes_of, field_text, number_or_text, split_list
from thermobench.tui.app.setup.rows import kind_of
from thermobench.tui.app.widgets.dialog import Choice, Chooser, Field

_CARRIED_OVER = ("sensor", "junction", "convert", "range", "nplc")  # to the next channel of its kind
_OF_A_FUNCTION = ("source", "function", "formula", *_CARRIED_OVER, "every", "resolution", "unit", "min", "max")
_SEVERAL = re.compile(r"(?:(\w+):)?\s*(\d+)\s*(?:(?:to|-|–|\.\.)\s*(?:\w+:)?(\d+))?")
_MOST_AT_ONCE = 80
_STEADY = "steady"


def several_channels(name: str, source: str, meter: str) -> dict[str, str]:
    """Names and their sources. With "meter:101 to 103", tc gives tc1 to tc3, and tc7 gives tc7 to tc9."""
    if not (found := _SEVERAL.fullmatch(source)):
        return {name: source}
    meter, first = found[1] or meter, int(found[2])
    if not found[3]:
        return {name: f"{meter}:{first}"}
    if not 0 <= (last := int(found[3])) - first < _MOST_AT_ONCE:
        raise InputError(f"input: write the lower one first, like {meter}:101 to 106; at most {_MOST_AT_ONCE} at once")
    stem = name.rstrip("0123456789")
    number = int(name[len(stem) :] or 1)
    return {f"{stem}{number + each - first}": f"{meter}:{each}" for each in range(first, last + 1)}


class Editing:
    """`changed` is called after each change."""

    def __init__(self, app: App[Any], draft: ConfigDraft, changed: Callable[[], object]) -> None:
        self._app, self._draft, self._changed = app, draft, changed
        self._last_of_kind = {kind_of(channel): channel for channel in named(draft.tables, "channel").values()}

    def _table(self, place: Place) -> Any:
        table: Any = self._draft.tables
        for key in place:
            table = table[key] if isinstance(key, int) else table.get(key, {})
        return table

    def _ask(
        self,
        title: str,
        fields: Sequence[Field],
        apply: Callable[..., object],
        keys: Sequence[Key] = (),
        text: str = "",
    ) -> None:
        ask(self._app, title, fields, apply, self._changed, keys, text)

    def _change(self, title: str, place: Place, keys: Sequence[Key], start: Mapping[str, Any] | None = None) -> None:
        """Of a table that has no name of its own. `start` is all of it, if it is new."""
        table = self._table(place) if start is None else start

        def apply(*typed: str) -> None:
            self._draft.edit(place, {**(start or {}), **changes_of(keys, table, typed)})

        self._ask(title, [key.field(table) for key in keys], apply, keys)

    def _add(self, title: str, kind: str, keys: Sequence[Key], start: Mapping[str, Any], name: str = "") -> None:
        def apply(name: str, *typed: str) -> None:
            self._draft.add(kind, {name: {**start, **changes_of(keys, start, typed)}})

        free = "" if name in self._table((kind,)) else name
        self._ask(title, [Field("name", free), *(key.field(start) for key in keys)], apply, keys)

    def edit(self, place: Place) -> None:
        tables, title = self._draft.tables, " ".join(str(key) for key in place if isinstance(key, str))
        match place:
            case ("channel", str(name)):
                self._channel(name, kind_of(self._table(place)), {})
            case ("instrument", _):
                table = self._table(place)
                self._change(title, place, [*forms.instrument_keys(table), *forms.model_key(table)])
            case ("output", _):
                self._change(title, place, forms.output_keys(tables, self._table(place).get("unit") != "°C"))
            case ("interlock", _):
                self._change(title, place, forms.interlock_keys(tables))
            case ("loop", _):
                self._change(title, place, forms.loop_keys(tables))
            case ("steady", "tolerance", str(name)):
                self._watch(name)
            case ("plan",):
                self._plan()
            case (str(key),):
                self._change(title, place, {"bench": forms.BENCH, "safety": forms.SAFETY, "steady": forms.STEADY}[key])

    def add_instrument(self) -> None:
        def form(model: str, preset: str | None = None) -> None:
            start: dict[str, Any] = {"model": model, "address": "sim"}
            if preset is not None:
                start["preset"] = preset
            elif model == GENERIC:
                start["protocol"] = {"terminator": "CRLF"}
            elif cards := list(capabilities(model).cards):
                start["cards"] = cards[:1]
            title = f"A new {model if preset is None else 'instrument, from a preset'}"
            self._add(title, "instrument", forms.instrument_keys(start), start)

        folder = self._draft.path.parent
        own = [path.relative_to(folder).as_posix() for path in sorted(folder.glob("presets/*.toml"))]
        choices: list[Choice] = [(f"{model:<18}{what}", partial(form, model)) for model, what in MODELS.items()]
        choices += [(f"{'own preset':<18}{name}", partial(form, GENERIC, name)) for name in own]
        choices.append((f"{'own preset':<18}a file that you name", partial(form, GENERIC, "")))
        self._app.push_screen(Chooser("Which model?", choices))

    def choose_function(self, name: str, source: str) -> None:
        """For a new channel, which has no name yet, or for another function of an old one."""

        def form(kind: str) -> None:
            like = self._last_of_kind.get(kind, {})
            start: dict[str, Any] = dict.fromkeys(_OF_A_FUNCTION) | CHANNEL_KINDS[kind].defaults
            if CHANNEL_KINDS[kind].on_meter:
                start |= {key: like[key] for key in _CARRIED_OVER if isinstance(like.get(key), str | int | float)}
                start |= {"function": kind, "source": source}
            self._channel(name, kind, start)

        choices = [(f"{kind:<14}{each.description}", partial(form, kind)) for kind, each in CHANNEL_KINDS.items()]
        self._app.push_screen(Chooser(f"What does {name or 'the new channel'} measure?", choices))

    def _channel(self, old_name: str, kind: str, start: Mapping[str, Any]) -> None:
        keys = forms.channel_keys(self._draft.tables, kind, is_new=not old_name)
        table = {**self._table(("channel", old_name)), **start}
        meters = [name for name, can in forms.abilities(self._draft.tables).items() if can.ranges] or ["meter"]
        meter = str(table.get("source") or meters[0]).partition(":")[0]

        def apply(name: str, *typed: str) -> None:
            changes = {**start, **changes_of(keys, table, typed)}
            if old_name:
                self._draft.edit(("channel", old_name), changes, name)
            elif CHANNEL_KINDS[kind].on_meter and name:
                sources = several_channels(name, changes.get("source") or "", meter)
                self._draft.add("channel", {each: changes | {"source": source} for each, source in sources.items()})
            else:
                self._draft.add("channel", {name: changes})
            self._last_of_kind[kind] = table | changes

        fields = [Field("name", old_name), *(key.field(table) for key in keys)]
        self._ask(f"{old_name or 'A new channel'}: {kind}", fields, apply, keys)

    def add_control(self) -> None:
        tables = self._draft.tables
        interlock = ("interlock", len(tables.get("interlock", ())))
        choices: list[Choice] = [
            ("A heater, on a power supply", partial(self._add_output, True)),
            ("A bath or a furnace", partial(self._add_output, False)),
            (
                "An interlock, which switches all off past a limit",
                partial(self._change, "A new interlock", interlock, forms.interlock_keys(tables), {}),
            ),
            (
                "A loop, which holds a channel at a target",
                partial(self._add, "A new loop", "loop", forms.loop_keys(tables), {}),
            ),
            ("A channel to watch for steadiness", partial(self._watch, "")),
            ("A plan", self._plan),
        ]
        self._app.push_screen(Chooser("Add what?", choices))

    def _add_output(self, is_heater: bool) -> None:
        if not (instruments := forms.sources_of(self._draft.tables, is_heater)):
            what = "power supply" if is_heater else "bath or controller"
            self._app.notify(f"First add its {what}: Tab to the instruments, and press a.", severity="warning")
            return
        keys = forms.output_keys(self._draft.tables, is_heater)
        if is_heater:
            self._add(
                "A new heater", "output", keys, {"instrument": instruments[0], "terminal": 1, "unit": "V"}, "heater"
            )
        else:
            can_stop = forms.abilities(self._draft.tables)[instruments[0]].terminals[0].can_stop
            start = {"instrument": instruments[0], "unit": "°C", "safe": "stop" if can_stop else 22}
            self._add("A new bath or furnace", "output", keys, start, instruments[0])

    def _watch(self, name: str) -> None:
        def apply(channel: str, text: str) -> None:
            if not channel or not (amounts := split_list(text, is_one_likely=True)):
                raise InputError("may drift: choose a channel, and say by how much, like 10 mK")
            changes = {name: None} if name and name != channel else {}
            self._draft.edit(("steady", "tolerance"), changes | {channel: amounts if amounts[1:] else amounts[0]})

        fields = [
            Field("channel", name, choices=list(named(self._draft.tables, "channel"))),
            Field("may drift", field_text(self._table(("steady", "tolerance")).get(name)), hint="like 10 mK, or 0.1 %"),
        ]
        self._ask("Watch for steadiness", fields, apply, text="In an hour. Of two amounts, the larger holds.")

    def _plan(self) -> None:
        tables = self._draft.tables
        if keys := forms.own_plan_keys(tables):
            self._change("The plan", ("plan",), keys)
            return
        steps = tables.get("plan", {}).get("steps", [])
        stepped = _as_stepped(steps)

        def apply(name: str, text: str, wait: str) -> None:
            if not name or not (points := [number_or_text(each) for each in split_list(text)]):
                raise InputError("set points: choose what to step, and list them, like 20, 30, 40")
            self._draft.edit(("plan",), {"steps": _stepped(name, points, wait or _STEADY)})

        name, points, wait = stepped or ("", [], _STEADY)
        fields = [
            Field("step", name, choices=[*named(tables, "loop"), *named(tables, "output")] or [""]),
            Field("set points", field_text(points), hint="like 20, 30, 40"),
            Field("wait", wait, hint="steady, or a time like 30 min"),
        ]
        replaces = " This REPLACES the steps that are written in config.toml." if steps and not stepped else ""
        self._ask("The plan", fields, apply, text=f"At each set point it waits, and captures a state.{replaces}")


def _stepped(name: str, points: Sequence[float | str], wait: str) -> list[dict[str, Any]]:
    return [{"each": {name: list(points)}, "steps": [{"wait": wait}, {"capture": f"{{{name}}}"}]}]


def _as_stepped(steps: Any) -> tuple[str, list[float | str], str] | None:
    """The reverse of `_stepped`, if that is what they are."""
    match steps:
        case [{"each": dict(each), "steps": [{"wait": str(wait)}, _]}] if len(each) == 1:
            ((name, points),) = each.items()
            return (name, points, wait) if isinstance(points, list) and steps == _stepped(name, points, wait) else None
    return None
