"""`config.toml` while it is being edited on the screen. Its comments and layout are kept."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import InlineTable

from thermobench.core.config.presets import add_presets
from thermobench.core.errors import BenchError, InputError, at
from thermobench.core.files.output import new_file
from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.files.toml_editing import Place, inline_table, inline_value
from thermobench.core.service.configuration import LoadedConfig, parse_config, procedure_change
from thermobench.core.service.factory import InstrumentFactory


class ConfigDraft:
    """An edit may leave the whole unsound for a while, as when a channel goes before the formula that names it."""

    def __init__(self, factory: InstrumentFactory, path: Path) -> None:
        self._factory, self.path = factory, path
        self.read_again()

    def read_again(self) -> None:
        self._saved = self.text = read_text(self.path, LARGEST_TOML)
        with at(self.path):
            self.tables = self._tables(self.text)
        self.problem = self._problem(self.text)
        self._earlier: list[str] = []

    @property
    def changed(self) -> bool:
        return self.text != self._saved

    def loaded(self) -> LoadedConfig:
        return parse_config(self._factory, self.path, self.text)

    def _tables(self, text: str) -> dict[str, Any]:
        tables = parse_toml(text)
        with suppress(InputError):  # it shows as the draft's problem
            add_presets(tables, self.path.parent, self._factory.preset_file, {})
        return tables

    def _problem(self, text: str) -> str:
        try:
            for name in parse_config(self._factory, self.path, text).procedures:
                with at(f"procedure.{name}"):
                    parse_config(self._factory, self.path, text, procedure_change(name))
        except InputError as error:
            return str(error).replace(f"{self.path}: ", "")
        return ""

    def _take(self, text: str, problem: str) -> None:
        self.text, self.tables, self.problem = text, self._tables(text), problem

    def edit(self, place: Place, changes: Mapping[str, Any] | None, name: str | None = None) -> None:
        """Change keys of a table, where None removes a key or the table itself. A new `name` is used everywhere."""
        text = _edited(self.text, place, changes, name)
        *above, last = place
        own = ".".join(map(str, [*above, name or last])) if isinstance(last, str) else f"{above[0]}[{last + 1}]"
        self._accept(text, None if changes is None else [own])

    def add(self, kind: str, tables: Mapping[str, Mapping[str, Any]]) -> None:
        """Several channels or the like, as one change."""
        text = self.text
        for name, keys in tables.items():
            if name in self.tables.get(kind, {}) or not name.isidentifier():
                raise InputError(f"name: '{name}' is taken, or is not letters, digits and underscores; choose another")
            text = _edited(text, (kind, name), keys, None)
        self._accept(text, [f"{kind}.{name}" for name in tables])

    def _accept(self, text: str, changed: Sequence[str] | None) -> None:
        """A fault of a table that was `changed` is refused, and so is any that the change brings to a sound whole."""
        problem = self._problem(text)
        own = next((each for each in changed or () if re.match(rf"{re.escape(each)}[.:]", problem)), "")
        if changed is not None and (own or (problem and not self.problem)):
            raise InputError(problem.removeprefix(own).lstrip(".: "))
        self._earlier.append(self.text)
        self._take(text, problem)

    def undo(self) -> None:
        if self._earlier:
            text = self._earlier.pop()
            self._take(text, self._problem(text))

    def save(self) -> None:
        if self.problem:
            raise InputError(f"it is not saved, because {self.problem}")
        if read_text(self.path, LARGEST_TOML) != self._saved:
            raise BenchError(f"{self.path} was changed by someone else meanwhile; leave the set-up and open it again")
        with new_file(self.path.resolve(), replace=True) as scratch:
            scratch.write_text(self.text, encoding="utf-8")
        self._saved = self.text


def _edited(text: str, place: Place, changes: Mapping[str, Any] | None, name: str | None) -> str:
    document = tomlkit.parse(text)
    *above, last = place
    parent: Any = document
    for key in above:
        empty = (
            tomlkit.aot() if isinstance(last, int) else tomlkit.table(is_super_table=key not in ("channel", "steady"))
        )
        parent = parent.setdefault(key, empty)
    if changes is None:
        del parent[last]
    elif isinstance(last, int) and last == len(parent):
        parent.append(_table(changes))
    elif isinstance(last, str) and last not in parent:
        parent[last] = inline_table(changes) if above == ["channel"] else _table(changes)
    elif isinstance(parent[last], InlineTable):
        parent[last] = inline_table({**parent[last].unwrap(), **changes})
    else:
        for key, value in changes.items():
            if value is None:
                parent[last].pop(key, None)
            elif parent[last].get(key) != value:
                parent[last][key] = tomlkit.value(inline_value(value)) if isinstance(value, list) else value
    if name is None or name == last:
        return _above_next_comments(tomlkit.dumps(document), text)
    if name in parent or not name.isidentifier():
        raise InputError("name: it is taken, or is not letters, digits and underscores; choose another")
    return _renamed(document, str(last), name)


def _table(keys: Mapping[str, Any]) -> Any:
    table = tomlkit.table()
    for key, value in keys.items():
        if value is not None:
            table[key] = tomlkit.value(inline_value(value)) if isinstance(value, list) else value
    return table.add(tomlkit.nl())


def _above_next_comments(text: str, before: str) -> str:
    """tomlkit adds a key at its table's very end, which is below the comments that introduce the next table."""
    lines, old = text.split("\n"), before.split("\n")
    if len(lines) != len(old) + 1:
        return text
    top = new = next((i for i, (one, other) in enumerate(zip(lines, old, strict=False)) if one != other), len(old))
    for i in range(new - 1, -1, -1):
        if not lines[i].strip():
            top = i
        elif not lines[i].lstrip().startswith("#"):
            break
    lines.insert(top, lines.pop(new))
    return "\n".join(lines) if sorted(lines) == sorted([*old, lines[top]]) else text


def _renamed(document: Any, old: str, new: str) -> str:
    """A channel's name, wherever the configuration refers to it."""
    word = re.compile(rf"(?<![\w.]){re.escape(old)}(?![\w(])")

    def visit(table: Any, within: str) -> None:
        for key, value in list(table.items() if isinstance(table, dict) else enumerate(table)):
            if isinstance(value, dict | list):
                visit(value, key if isinstance(key, str) and within not in ("faces", "channels") else within)
            elif key == "formula" and word.search(value):
                table[key] = word.sub(new, value)
            elif value == old and (key in ("junction", "channel", "reference", "enter") or within in _LISTS):
                table[key] = new

    visit(document, "")
    # Keys are renamed in the text, where they keep their place and their comments.
    lines, within = tomlkit.dumps(document).split("\n"), ""
    for i, line in enumerate(lines):
        if heading := re.match(r"\s*\[+([\w.-]+)\]", line):
            within = heading[1]
            lines[i] = re.sub(rf"^(\s*\[channel\.){re.escape(old)}(?=[.\]])", rf"\g<1>{new}", line)
        elif within == "channel" or within.endswith("steady.tolerance"):
            lines[i] = re.sub(rf"^(\s*){re.escape(old)}(?=\s*=)", rf"\g<1>{new}", line)
        elif line.lstrip().startswith("tolerance"):
            lines[i] = re.sub(rf"(?<=[{{,])(\s*){re.escape(old)}(?=\s*=)", rf"\g<1>{new}", line)
    return "\n".join(lines)


_LISTS = ("channels", "sensors", "faces", "heat_balance")
