"""The top of every page: what is open, which input is live, and whatever needs the operator."""

from collections.abc import Callable, Mapping

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from thermobench.core.numbers import duration
from thermobench.core.store.gate_record import not_confirmed
from thermobench.core.store.live import AlarmKind, PlanStatus
from thermobench.tui.app.subject import Snapshot
from thermobench.tui.app.widgets.plain_text import ALARM, GOOD, PROMPT, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting

_TABS = {name: name for name in ("overview", "plots", "states", "budgets", "diary")}
_TABS |= {"method": "graphs", "set-up": "set-up", "browse": "browse"}
_NARROW = 90
_NEED_A_RUN = ("overview", "plots", "diary")
Key = Callable[[str, str], str]  # an action's name and its usual key, to the key that it has


class StatusBar(Vertical):
    def compose(self) -> ComposeResult:
        with Horizontal(id="heading"):
            yield PlainText(id="name")
            yield PlainText(id="age")
            yield PlainText(id="state")
        yield PlainText(id="pages")
        yield PlainText(id="alerts")

    def show(
        self, pages: Mapping[str, str], page: str, name: Text, snapshot: Snapshot | None, read_error: str, key: Key
    ) -> None:
        self.query_one("#name", PlainText).show(name, layout=False)
        line, gap = Text(), " " * (self.app.size.width > _NARROW)
        for number, (mode, usual) in enumerate(_TABS.items(), 1):
            tab = pages.get(mode, usual)
            is_there = mode in pages or mode not in _NEED_A_RUN
            line.append(" ")
            line.append(f"{number} {tab}", "bold reverse" if tab == page else "" if is_there else QUIET)
            line.append(gap)
        self.query_one("#pages", PlainText).show(line, layout=False)
        self.query_one("#state", PlainText).show(_state(snapshot) if snapshot else "study ")
        age = self.query_one("#age", PlainText)
        age.display = snapshot is not None and snapshot.recording and not snapshot.layout.by_hand
        if snapshot and age.display:
            age.show(plain(f"{duration(max(snapshot.run_time - snapshot.live.scan_t, 0))} ago", QUIET), layout=False)
        lines = _alerts(snapshot, read_error, key, has_plan_pane=page == "overview") if snapshot else []
        alerts = self.query_one("#alerts", PlainText)
        alerts.display = bool(lines)
        alerts.show(Text("\n").join(lines))


def _state(snapshot: Snapshot) -> Text:
    if snapshot.ended:
        return Text("ENDED ", "bold")
    speed = f" x{snapshot.live.speed:g}" if snapshot.live.speed != 1 else ""
    if snapshot.live.fast_forward:
        speed = ", fast-forward"
    text = Text()
    side = snapshot.live.input
    if side and not snapshot.layout.fast_scanning:  # a fast scanner's meters have no cards to leave
        text.append(f" {side.upper()} input ", PROMPT if side == "front" else "")
    if snapshot.recording and not (snapshot.silent or snapshot.write_error):
        return Text.assemble(text, " ", (f"RECORDING{speed}", GOOD), " ")
    return Text.assemble(text, " ", (" NOT RECORDING ", ALARM), " ")


def _alerts(snapshot: Snapshot, read_error: str, key: Key, has_plan_pane: bool) -> list[Text]:
    live = snapshot.live
    alarms = [text for text in (read_error, *snapshot.record_warnings) if text]
    if live.unconfirmed:
        alarms.append(f"{not_confirmed(live.unconfirmed)}.")
    if snapshot.ended:
        return [plain(f" {text} ", ALARM) for text in alarms]
    if not snapshot.recording:
        mend = "it is being restarted" if snapshot.supervised else f"{key('start-or-stop', 'S')} resumes"
        may_be_on = any(output.on is not False for output in live.outputs.values())
        heaters = f"Heaters may be on: {key('all-off', '!')} switches off; " if may_be_on else ""
        alarms.append(f"THE RECORDER IS GONE. {heaters}{mend}.")
    elif snapshot.write_error:
        alarms.append(f"THE RUN CANNOT BE WRITTEN: {snapshot.write_error}. The readings below are old.")
    elif snapshot.silent:
        alarms.append(f"THE RECORDER IS SILENT. Heaters may be on: {key('all-off', '!')} switches off.")
    if live.interlock:
        alarms.append(f"INTERLOCK: {live.interlock}. {key('reset', 'r')} resets.")
    alarms += [f"FAULT: {fault}" for fault in live.faults.values() if fault not in live.unconfirmed.values()]
    lines = [plain(f" {text} ", ALARM) for text in alarms]
    if not snapshot.recording:
        return lines
    # These have lines of their own while they last.
    own = {AlarmKind.QUESTION: True, AlarmKind.INTERLOCK: live.interlock, AlarmKind.UNCONFIRMED: live.unconfirmed}
    if waiting := [alarm for alarm in live.alarms if not own.get(alarm.kind)]:
        more = f" (and {len(waiting) - 1} before)" if len(waiting) > 1 else ""
        latest = f"{formatting.when(waiting[-1].utc)[5:16]}: {waiting[-1].text}"
        text = f" ALARM {latest}{more} {key('acknowledge', 'A')} acknowledges. "
        lines.append(plain(text, PROMPT if waiting[-1].kind == AlarmKind.PLAN else ALARM))
    if live.grace_ends is not None:
        minutes, seconds = divmod(round(max(live.grace_ends - snapshot.run_time, 0)), 60)
        lines.append(plain(f" Heaters trip in {minutes}:{seconds:02} unless the meter's switch goes back. ", PROMPT))
    plan = live.plan
    if plan and (question := plan.question):
        if question.enter:
            press = f"({key('enter', 'e')}) "
        elif question.input:
            press = f"({key('switch', 'w')}) " if snapshot.layout.simulated else ""
        else:
            press = f"({key('plan', 'p')} when done) "
        lines.append(plain(f" PLAN: {question.text} {press}", PROMPT))
    elif plan and not has_plan_pane and plan.status not in (PlanStatus.READY, PlanStatus.FINISHED):
        lines.append(plain(f" {formatting.plan_progress(plan)}", "" if plan.status == PlanStatus.RUNNING else WARN))
    if due := [name for name in snapshot.manual_channels if snapshot.is_due(name)]:
        which = ", ".join(due) if len(due) <= 3 else f"a round of {len(due)}"
        lines.append(plain(f" Due: {which}. {key('enter', 'e')} enters it.", WARN))
    if live.steady.steady and not snapshot.layout.fast_scanning:
        lines.append(
            plain(f" {formatting.steadiness(live.steady, {})}. {key('capture', 'c')} captures it.", f"bold {GOOD}")
        )
    elif snapshot.layout.watched:
        lines.append(plain(f" {formatting.steadiness(live.steady, snapshot.layout.channels)}"))
    return lines
