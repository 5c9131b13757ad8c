"""What is done with a round that was typed or pasted, and with the entries that were kept."""

from functools import partial

from thermobench.core.errors import InputError
from thermobench.core.numbers import as_typed, when, with_unit
from thermobench.core.service.rounds import bench_time, is_a_time, pasted_cells, pasted_rounds, read_time
from thermobench.core.store.requests import Answer, EnterRounds, MendEntries, Round, StrikeEntry
from thermobench.core.store.rows import AmendmentKind, Entry
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Choice, Field, do_nothing
from thermobench.tui.app.widgets.round_pane import TIME, Draft, RoundPane

_MOST_REPEATED = 3  # values in the answer; more would hide the pane that shows them


class Rounds:
    def __init__(self, app: Viewer, pane: RoundPane) -> None:
        self._app, self._pane = app, pane
        self._was_dated = False  # whoever copies from paper is asked for the time first

    def begin(self) -> None:
        """Of the channels that the plan asks for, or else of all."""
        snapshot = self._app.subject.snapshot
        assert snapshot is not None
        asked = snapshot.live.plan.question if snapshot.live.plan else None
        channels = (asked.round or [asked.enter]) if asked and asked.enter else snapshot.manual_channels
        self._pane.begin(self._pane.draft or Draft(channels, cursor=0 if self._was_dated else 1))

    def send(self, draft: Draft, confirmed: bool) -> None:
        app, values, moment = self._app, draft.values, draft.typed.get(TIME, "")
        if not values:
            self._pane.end()
            app.show_message("Nothing was typed, so nothing is recorded.")
            return

        def job() -> Answer:
            if draft.mends:
                return app.ask(MendEntries({str(draft.mends[name][0]): text for name, text in values.items()}))
            utc = read_time(moment, bench_time(app.subject.bench))
            return app.ask(EnterRounds([Round(values, utc)], ask=not confirmed))

        def done(answer: Answer) -> None:
            if answer.warning and not confirmed:
                self._pane.tell(answer.text, is_question=True)
                return
            if not draft.mends:
                self._was_dated = moment.strip().casefold() not in ("", "now")
            is_short = len(values) <= _MOST_REPEATED or draft.mends
            self._kept(answer.text.partition("\n")[0] if is_short else f"Kept the round of {len(values)}.")

        run_in_background(app, job, done, self._refused)

    def _kept(self, text: str) -> None:
        self._pane.end()
        self._app.show_message(text)
        self._app.poll()

    def _refused(self, message: str) -> None:
        if self._pane.draft:
            self._pane.tell(message)
        else:
            self._app.show_error(message)

    def paste(self, text: str) -> None:
        """One row or column fills the fields from the cursor on. Several rows, each with its time, are rounds."""
        self.begin()
        draft, rows = self._pane.draft, pasted_cells(text)
        assert draft is not None
        if len(rows) > 1 and any(len(row) > 1 for row in rows) and not draft.mends:
            self._paste_rounds(draft, rows)
            return
        cells = [cell for row in rows for cell in row]
        has_time = bool(cells) and is_a_time(cells[0])
        first = 0 if has_time and not draft.mends else draft.cursor
        if first == 0 and len(cells) == len(draft.channels) > 1 and not has_time and not draft.mends:
            first = 1
        if len(cells) > len(names := draft.fields[first:]):
            self._pane.tell(f"{len(cells)} cells were pasted, and {len(names)} fields are left; none was taken.")
        elif cells:
            draft.typed |= dict(zip(names, cells, strict=False))
            draft.go_to(first + len(cells) - 1)
            self._pane.draw()

    def _paste_rounds(self, draft: Draft, rows: list[list[str]]) -> None:
        app = self._app

        def read() -> list[Round]:
            rounds = pasted_rounds(rows, draft.channels, bench_time(app.subject.bench))
            if not rounds:
                raise InputError("the pasted rows hold no round")
            return rounds

        def keep(rounds: list[Round], ask: bool = True) -> None:
            def done(answer: Answer) -> None:
                if answer.warning and ask:
                    choices: list[Choice] = [
                        ("Drop them", do_nothing),
                        ("Keep them all the same", partial(keep, rounds, ask=False)),
                    ]
                    app.choose("Check the pasted rounds", choices, answer.text)
                else:
                    self._kept(answer.text.partition("\n")[0])

            run_in_background(app, partial(app.ask, EnterRounds(rounds, ask=ask)), done, self._refused)

        def offer(rounds: list[Round]) -> None:
            shown = [
                f"{when(each.utc) if each.utc else 'now'}: {'; '.join(map(' = '.join, each.values.items()))}"
                for each in (rounds[0], rounds[-1])
            ]
            choices: list[Choice] = [
                (f"Keep these {len(rounds)} rounds", partial(keep, rounds)),
                ("Drop them", do_nothing),
            ]
            app.choose("Pasted rounds", choices, "The first and the last:\n" + "\n".join(shown))

        run_in_background(app, read, offer, self._refused)

    def _standing_entries(self) -> list[Entry]:
        """Newest first. Only inside a job of the live reader."""
        file = self._app.live_reader.file
        struck = file.amendments(AmendmentKind.STRIKE)
        return [entry for entry in reversed(file.entries(last=1000)) if str(entry.id) not in struck]

    def mend(self) -> None:
        def offer(entries: list[Entry]) -> None:
            if not entries:
                self._app.show_message("There is no round to mend.")
                return
            last = {each.channel: each for each in reversed(entries) if each.utc == entries[0].utc}
            assert self._app.subject.snapshot is not None
            channels = [name for name in self._app.subject.snapshot.manual_channels if name in last]
            mends = {name: (each.id, as_typed(each.value, each.resolution)) for name, each in last.items()}
            self._pane.begin(Draft(channels, mends=mends, title=f"Mend the round of {when(entries[0].utc)[11:16]}"))

        self._app.live_reader.submit("entries", self._standing_entries, offer, self._app.show_error)

    def strike(self) -> None:
        app, snapshot = self._app, self._app.subject.snapshot
        assert snapshot is not None

        def label(entry: Entry) -> str:
            value = with_unit(as_typed(entry.value, entry.resolution), snapshot.layout.channels[entry.channel].unit)
            return f"{when(entry.utc)}  {entry.channel} = {value}  ({entry.stamp.operator})"

        def ask(entry: Entry) -> None:
            def strike(reason: str) -> Answer:
                return app.edit_run(StrikeEntry(entry.channel, reason, entry.id))

            app.form("Strike out", [Field("reason")], strike, label(entry))

        def offer(entries: list[Entry]) -> None:
            if entries:
                app.choose("Strike out which entry?", [(label(each), partial(ask, each)) for each in entries])
            else:
                app.show_message("There is no entry to strike out.")

        app.live_reader.submit("entries", self._standing_entries, offer, app.show_error)
