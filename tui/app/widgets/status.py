"""The top of every page: what is open, which input is live, and whatever needs the operator."""

from collections.abc import Callable, Mapping

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from thermobench.core.numbers import duration
from thermobench.core.store.live import AlarmKind, PlanStatus
from thermobench.tui.app.subject import Snapshot
from thermobench.tui.app.widgets.plain_text import GOOD, QUIET, WARN, PlainText, plain
from thermobench.tui.console import formatting

_ORDER = ("overview", "plots", "states", "budgets", "diary", "method")
Key = Callable[[str, str], str]  # an action's name and its usual key, to the key that it has
_AGE_WIDTH = 17  # as in the style sheet
_ALARM, _CALL = "bold white on red", "bold black on yellow"


class StatusBar(Vertical):
    def compose(self) -> ComposeResult:
        with Horizontal(id="heading"):
            yield PlainText(id="name")
            yield PlainText(id="state")
        with Horizontal(id="second"):
            yield PlainText(id="pages")
            yield PlainText(id="age")
        yield PlainText(id="alerts")

    def show(
        self,
        pages: Mapping[str, str],
        page: str,
        name: str,
        simulated: bool,
        now: Snapshot | None,
        trouble: str,
        key: Key,
    ) -> None:
        title = Text.assemble((" SIMULATED ", "bold reverse") if simulated else "", " ", plain(name, "bold"))
        self.query_one("#name", PlainText).show(title, layout=False)
        tabs = [(f" {_ORDER.index(key) + 1} {each} ", "bold reverse" * (each == page)) for key, each in pages.items()]
        line = Text.assemble(*tabs)
        for more in (" 7 set-up ", " 8 browse"):
            if line.cell_len + len(more) > self.size.width - _AGE_WIDTH:
                break
            line.append(more)
        self.query_one("#pages", PlainText).show(line, layout=False)
        self.query_one("#state", PlainText).show(_state(now) if now else "study ")
        if now:
            age = f"scan {duration(max(now.now - now.live.scan_t, 0))} ago "
            self.query_one("#age", PlainText).show(
                plain(f"{now.live.scans} scans " if now.ended else age, QUIET), False
            )
        lines = _alerts(now, trouble, key) if now else []
        alerts = self.query_one("#alerts", PlainText)
        alerts.display = bool(lines)
        alerts.show(Text("\n").join(lines))


def _state(now: Snapshot) -> Text:
    if now.ended:
        return Text("ENDED ", "bold")
    speed = f" x{now.live.speed:g}" if now.live.speed != 1 else ""
    if now.live.fast_forward:
        speed = ", fast-forward"
    state = (
        (f"RECORDING{speed}", GOOD)
        if now.recording and not (now.silent or now.trouble)
        else (" NOT RECORDING ", _ALARM)
    )
    side = "" if now.layout.fast_scanning else now.live.input  # its meters have no cards to leave
    return Text.assemble((f" {side.upper()} input ", _CALL if side == "front" else "") if side else "", " ", state, " ")


def _alerts(now: Snapshot, trouble: str, key: Key) -> list[Text]:
    live, alarms = now.live, [trouble] if trouble else []
    if now.ended:
        return [plain(f" {text} ", _ALARM) for text in alarms]
    if not now.recording:
        mend = "it is being restarted" if now.supervised else f"{key('start-or-stop', 'S')} resumes"
        alarms.append(f"THE RECORDER IS GONE. Heaters may be on: {key('all-off', '!')} switches off; {mend}.")
    elif now.trouble:
        alarms.append(f"THE RUN CANNOT BE WRITTEN: {now.trouble}. The readings below are old.")
    elif now.silent:
        alarms.append(f"THE RECORDER IS SILENT. Heaters may be on: {key('all-off', '!')} switches off.")
    alarms += [f"INTERLOCK: {live.interlock}. {key('reset', 'r')} resets."] if live.interlock else []
    alarms += [f"FAULT: {fault}" for fault in live.faults.values()]
    lines = [plain(f" {text} ", _ALARM) for text in alarms]
    if not now.recording:
        return lines
    # A question and a latched interlock have lines of their own.
    own = (AlarmKind.QUESTION, AlarmKind.INTERLOCK) if live.interlock else (AlarmKind.QUESTION,)
    if waiting := [alarm for alarm in live.alarms if alarm.kind not in own]:
        more = f" (and {len(waiting) - 1} before)" if len(waiting) > 1 else ""
        latest = f"{formatting.when(waiting[-1].utc)[5:16]}: {waiting[-1].text}"
        text = f" ALARM {latest}{more} {key('acknowledge', 'A')} acknowledges. "
        lines.append(plain(text, _CALL if waiting[-1].kind == AlarmKind.PLAN else _ALARM))
    if live.grace_ends is not None:
        minutes, seconds = divmod(round(max(live.grace_ends - now.now, 0)), 60)
        lines.append(plain(f" Heaters trip in {minutes}:{seconds:02} unless the meter's switch goes back. ", _CALL))
    plan = live.plan
    if plan and (question := plan.question):
        press = key("switch", "w") * now.layout.simulated if question.input else f"{key('plan', 'p')} when done"
        press = key("enter", "e") if question.enter else press
        lines.append(plain(f" PLAN: {question.text} {f'({press}) ' * bool(press)}", _CALL))
    elif plan and plan.status != PlanStatus.READY and plan.status != PlanStatus.FINISHED:
        lines.append(plain(f" {formatting.plan_progress(plan)}", "" if plan.status == PlanStatus.RUNNING else WARN))
    if due := [name for name in now.manual if now.due(name)]:
        lines.append(
            plain(
                f" Due: {', '.join(due)}. {key('enter', 'e')} enters, {key('unchanged', 'u')} confirms.",
                WARN,
            )
        )
    if live.steady.steady and not now.layout.fast_scanning:
        lines.append(
            plain(f" {formatting.steadiness(live.steady, {})}. {key('capture', 'c')} captures it.", f"bold {GOOD}")
        )
    elif now.layout.watched:
        lines.append(plain(f" {formatting.steadiness(live.steady, now.layout.channels)}"))
    return lines
