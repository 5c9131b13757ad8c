"""A bench's configuration, rewritten so that a log's columns are its channels.

The columns stay what a scan stores, in their order. One that is paired takes the name of the bench's channel.
"""

import keyword
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from thermobench.core.config.bench import BenchConfig
from thermobench.core.config.steady import HeatBalance
from thermobench.core.errors import InputError, at, require, suggest
from thermobench.core.store.layout import LogOrigin
from thermobench.core.tables.headings import Heading, columns_named, read_heading
from thermobench.core.unit_spellings import bench_unit, standard_unit
from thermobench.core.units import unit

LOG = "imported_log"  # the instrument that a column comes from, where it is none of the bench's
Table = dict[str, Any]
_KEPT = ("min", "max", "uncertainty", "description")


def known_unit(text: str) -> str:
    try:
        return unit(text).text
    except InputError:
        return ""


def _identifier(name: str, taken: Collection[str]) -> str:
    base = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name)).strip("_")[:32]
    base = name if name.isidentifier() and len(name) <= 40 else base
    if not base.isidentifier() or keyword.iskeyword(base):
        base = "ch_" + "".join(c for c in base if f"_{c}".isidentifier())
    numbered = (f"{base[:32]}_log{number if number > 1 else ''}" for number in range(1, len(taken) + 2))
    return base if base not in taken else next(each for each in numbered if each not in taken)


def _as_logged(origin: LogOrigin, index: int) -> Table:
    return {"source": LOG, "unit": origin["units"][index], "description": Heading(*origin["columns"][index]).text}


def _instrument(origin: LogOrigin) -> Table:
    return {LOG: {"model": "log", "address": f"file {origin['file']}"}}


def unmapped(origin: LogOrigin) -> Table:
    channels: Table = {}
    for index, (name, _) in enumerate(origin["columns"]):
        channels[_identifier(name, channels)] = _as_logged(origin, index)
    heading = {"name": origin["file"], "scan_period": f"{origin['period']!r} s"}
    return {"bench": heading, "instrument": _instrument(origin), "channel": channels}


@dataclass(frozen=True)
class Pair:
    channel: str
    column: int
    unit: str
    signal: bool  # the column holds what a thermometer gives, not its temperature


class Pairing:
    """`chosen` gives a channel's column, as "COLUMN" or "COLUMN (unit)", or "" for none. Others go by their names."""

    def __init__(self, origin: LogOrigin, document: Mapping[str, Any], chosen: Mapping[str, str]) -> None:
        self._origin, self._document, self.config = origin, document, BenchConfig.read(document)
        self._names = [name for name, _ in origin["columns"]]
        self._identifiers = list(unmapped(origin)["channel"])
        self.pairs: dict[str, Pair] = {}
        self.calculated: dict[str, str] = {}  # by these formulas
        for name, text in chosen.items():
            require("map", "channel", name, self.config.channel)
            if text:
                with at(f"{name}={text}"):
                    self.pairs[name] = self._pair(name, *self._column(text))
        used = {pair.column for pair in self.pairs.values()}
        for name in self.config.order:
            if name in self.pairs:
                continue
            formula = self.config.formulas.get(name)
            # A formula goes before a column of its name, so that the budget reaches down to the readings.
            if formula and all(map(self.has, self.config.needs(name))):
                self.calculated[name] = formula.text
            elif name not in chosen and (pair := self._pair_by_name(name, used)):
                self.pairs[name] = pair
            elif formula and (left := [each for each in formula.averaged if self.has(each)]):
                self.calculated[name] = f"mean({', '.join(left)})" if len(left) > 1 else left[0]

    def has(self, channel: str) -> bool:
        return channel in self.pairs or channel in self.calculated

    def source_of(self, channel: str) -> str:
        """In words."""
        if pair := self.pairs.get(channel):
            heading = Heading(self._names[pair.column], pair.unit).text
            return f"{heading}, as a sensor's signal" if pair.signal else heading
        return f"= {self.calculated[channel]}" if channel in self.calculated else ""

    def _columns_named(self, text: str) -> list[int]:
        """As the log names it, or by its name in the run."""
        if text in self._identifiers and text not in self._names:
            return [self._identifiers.index(text)]
        return columns_named(text, self._names)

    def _column(self, text: str) -> tuple[int, str]:
        """A name may hold brackets itself, so each place where a unit could begin is tried, from the last on."""
        brackets = list(re.finditer(r"[(\[]", text)) if text.endswith((")", "]")) else []
        splits = [Heading(text[: each.start()].strip(), text[each.end() : -1].strip()) for each in reversed(brackets)]
        readings = [Heading(text), *splits, read_heading(text)]
        name, given = next((each for each in readings if self._columns_named(each.name)), readings[-1])
        if len(found := self._columns_named(name)) != 1:
            fault = "several columns go by" if found else "the log has no column"
            raise InputError(f"{fault} '{name}'; {suggest(name, [self._names[i] for i in found] or self._names)}")
        logged = self._origin["columns"][found[0]][1]
        return found[0], known_unit(logged) if given in ("", logged) else unit(bench_unit(standard_unit(given))).text

    def _pair_by_name(self, channel: str, used: Collection[int]) -> Pair | None:
        found = [index for index in self._columns_named(channel) if index not in used]
        if len(found) != 1:
            return None
        try:
            return self._pair(channel, found[0], known_unit(self._origin["columns"][found[0]][1]))
        except InputError:
            return None

    def _sensor_of(self, name: str) -> str:
        """The channel that says how a signal becomes this one's temperature: itself, or a sensor of its face."""
        members = self.config.formulas[name].averaged if name in self.config.formulas else []
        return members[0] if members and not self.config.channel[name].thermometer else name

    def _pair(self, name: str, column: int, given: str) -> Pair:
        shown = self.config.channel[name].shown_unit
        thermometer = self.config.channel[self._sensor_of(name)].thermometer
        if not given and shown:
            mend = f"add the one that the logger was set to, as '{name}={self._names[column]} (UNIT)'"
            raise InputError(f"the log gives no unit for it; {mend}")
        if thermometer and unit(given).dimension == unit(thermometer.unit).dimension:
            if self.config.channel[self._sensor_of(name)].junction == "internal":
                raise InputError("the log lacks the card's junction; name a column or a temperature as `junction`")
            return Pair(name, column, given, True)
        unit(given).require(shown)
        return Pair(name, column, given, False)

    def rewritten(self, period: float) -> tuple[Table, list[str]]:
        """The configuration, and the unit of each stored column."""
        stored: dict[int, tuple[str, Table]] = {}
        derived = {name: {**self._document["channel"][name], "formula": text} for name, text in self.calculated.items()}
        units = [known_unit(text) for _, text in self._origin["columns"]]
        signals = [
            pair for pair in self.pairs.values() if pair.signal and self._is_calculated_thermometer(pair.channel)
        ]
        for pair in signals:  # its formula gave the signal, and now the column does
            units[pair.column] = pair.unit
        for name, pair in self.pairs.items():
            if pair in signals:
                continue
            if pair.column in stored:
                first = self.pairs[stored[pair.column][0]]
                if (first.unit, first.signal) != (pair.unit, pair.signal):
                    raise InputError(f"'{first.channel}' and '{name}' take one column in two ways; give each its own")
                derived[name] = {"formula": first.channel, "unit": self.config.channel[name].shown_unit}
            else:
                stored[pair.column] = name, self._stored(pair)
                units[pair.column] = pair.unit
        taken = {*self.config.channel, *self.config.constant}
        for index, name in enumerate(self._names):
            if index not in stored:
                stored[index] = _identifier(name, taken), _as_logged(self._origin, index) | {"unit": units[index]}
                taken.add(stored[index][0])
        derived |= {
            p.channel: {**self._document["channel"][p.channel], "formula": stored[p.column][0]} for p in signals
        }
        channels = {name: derived[name] for name in self.config.channel if name in derived}
        # No simulator made a log, even where the bench's addresses are still "sim".
        instruments = {
            name: {**table, "address": "logged"} for name, table in self._document.get("instrument", {}).items()
        }
        document = {key: self._document[key] for key in ("constant", "steady", "study") if key in self._document}
        document["bench"] = {**self._document.get("bench", {}), "scan_period": f"{period!r} s"}
        document["instrument"] = instruments | _instrument(self._origin)
        document["channel"] = channels | dict(stored[index] for index in sorted(stored))
        if balance := self.config.steady.heat_balance:
            document["steady"] = self._steady_without_heater(balance, document["channel"])
        return document, units

    def _steady_without_heater(self, balance: HeatBalance, channels: Table) -> Table:
        """A log has no outputs, so the heat balance must state the plate's heat capacity itself."""
        steady = dict(self._document["steady"])
        keys, heater = steady.pop("heat_balance"), self.config.heater_of(balance.plate)
        if not channels.keys() >= {balance.power, balance.drop, balance.plate}:
            return steady
        capacity = {"heat_capacity": f"{self.config.output[heater].heat_capacity} J/K"} if heater else {}
        return steady | {"heat_balance": capacity | keys}

    def _is_calculated_thermometer(self, name: str) -> bool:
        return name in self.config.formulas and self.config.channel[name].thermometer is not None

    def _stored(self, pair: Pair) -> Table:
        own, channel = self._document["channel"][pair.channel], self.config.channel[pair.channel]
        kept = {key: own[key] for key in _KEPT if key in own} | {"unit": channel.shown_unit}
        if pair.signal:
            sensor = self._sensor_of(pair.channel)
            holder = self.config.junction_of(sensor)
            if holder in self.config.channel and not self.has(holder):
                raise InputError(f"'{pair.channel}' needs its junction's temperature; give '{holder}' a column too")
            table = self._document["channel"][sensor]
            return {
                key: table[key]
                for key in table
                if key != "convert" and (sensor == pair.channel or key != "calibration")
            } | kept
        if channel.kind in ("manual", "derived") or (channel.thermometer and not channel.by_meter):
            return {"source": LOG, **kept}  # what measured it is not known, and so neither are its limits
        return {key: own[key] for key in own if key != "calibration"}
