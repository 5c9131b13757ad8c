"""The line of keys at the bottom. Where it is too short, all-off and help are the last to go."""

from rich.text import Text

from thermobench.tui.app.widgets.plain_text import PlainText

_FIRST, _LAST = ("all_off",), ("help", "quit")


class KeyBar(PlainText):
    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.on_resize())

    def on_resize(self) -> None:
        if self.app.screen_stack and self.app.screen.is_modal:
            return
        shown: dict[str, Text] = {}
        for _, binding, *_ in self.screen.active_bindings.values():
            if binding.show:
                key = (self.app.get_key_display(binding), "bold red" if binding.action in _FIRST else "bold")
                shown.setdefault(binding.action, Text.assemble(" ", key, f" {binding.description} "))
        first = [shown.pop(action) for action in _FIRST if action in shown]
        last = [shown.pop(action) for action in _LAST if action in shown]
        room = self.size.width - sum(each.cell_len for each in first + last)
        for each in shown.values():
            if each.cell_len <= room:
                first.append(each)
                room -= each.cell_len
        self.show(Text().join(first + last), layout=False)
