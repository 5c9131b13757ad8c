"""What a method keeps for later runs, such as a calibration, as its commands and the screen offer it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from thermobench.core.errors import BenchError, InputError
from thermobench.tui.catalogue import METHODS, Parts, part
from thermobench.tui.console import formatting
from thermobench.tui.console.options import PATH, as_json, bench, force, on_bench, run_or_latest, say, say_json

if TYPE_CHECKING:
    from thermobench.core.results.reduction import Reduction

Summary = Mapping[str, Any]  # of one file, as `list --json` prints it
Use = tuple[str, Callable[[], str]]  # a label, and the job that does it to a run


@dataclass(frozen=True)
class Importer:
    """Makes a saved file from someone else's."""

    label: str
    fields: Mapping[str, str]  # what is asked, each with its usual answer
    read: Callable[..., str]  # the bench, and the answers


@dataclass(frozen=True)
class SavedKind:
    name: str
    folder: str
    headings: Sequence[str]
    summarise: Callable[[Path], Summary]
    cells: Callable[[Summary], list[str]]
    is_in: Callable[["Reduction"], bool]
    save: Callable[[Path, str, "Reduction", bool], str]  # the bench, a name, and whether to replace; returns the answer
    uses: Callable[[Path, Path, str], list[Use]] = lambda bench, run, method: []
    importer: Importer | None = None

    def save_checked(self, bench: Path, name: str, reduction: "Reduction", replace: bool) -> str:
        """What is saved outlives any warning, so a run whose seal is broken gives nothing."""
        if reduction.broken_seal:
            raise BenchError(f"no {self.name} is saved: {reduction.broken_seal}; restore the run from a backup")
        return self.save(bench, name, reduction, replace)

    def listing(self, bench: Path) -> list[Summary]:
        """Newest first. A file that cannot be read is listed with the reason, so that it hides no other."""
        found: list[Summary] = []
        for path in sorted((bench / self.folder).glob("*.json")):
            try:
                found.append(self.summarise(path))
            except InputError as error:
                found.append({"name": path.stem, "date": "", "error": str(error)})
        return sorted(found, key=lambda each: str(each["date"]), reverse=True)

    def row(self, saved: Summary) -> list[str]:
        if "error" in saved:
            return [saved["name"], "", "UNREADABLE", *[""] * (len(self.headings) - 4), saved["error"]]
        return self.cells(saved)


def saved_kind(method: str) -> SavedKind:
    kind: SavedKind = part(method, "saved").SAVED
    return kind


def marked(text: str, saved: Summary) -> str:
    return f"{text} (simulated)" if saved.get("simulated") else text


def add_save_and_list(group: click.Group, method: str, save_help: str, list_help: str) -> None:
    @group.command(help=save_help)
    @click.argument("name")
    @click.argument("subject", metavar="[STUDY|RUN]", type=PATH, required=False)
    @force
    @on_bench
    def save(name: str, subject: Path | None, force: bool) -> None:
        from thermobench.core.methods.reducing import reduce_file

        reduction = reduce_file(run_or_latest(subject))
        if (
            (own := METHODS.get(reduction.method, Parts())).saved
            and reduction.method != method
            and not saved_kind(method).is_in(reduction)
        ):
            raise InputError(f"this is of the method {reduction.method}; keep it with `thermobench {own.command} save`")
        say(saved_kind(method).save_checked(bench().path, name, reduction, force))

    @group.command("list", help=list_help)
    @as_json
    @on_bench
    def list_(as_json: bool) -> None:
        kind = saved_kind(method)
        found = kind.listing(bench().path)
        if as_json:
            say_json(found)
        elif found:
            say(formatting.table(kind.headings, [kind.row(each) for each in found], indent=""))
        else:
            say(f"No {kind.name} is saved on this bench; see `thermobench {group.name} save --help`.")
