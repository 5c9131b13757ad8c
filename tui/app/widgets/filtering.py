"""The text that `/` narrows a list by."""

from textual import events


class Filter:
    def __init__(self, is_typing: bool = False) -> None:
        self.text, self.is_typing = "", is_typing

    def __bool__(self) -> bool:
        return bool(self.text) or self.is_typing

    def __str__(self) -> str:
        return f"/{self.text}{'_' * self.is_typing}"

    def matches(self, text: str) -> bool:
        folded = text.casefold().replace("_", " ")
        return all(word in folded for word in self.text.casefold().replace("_", " ").split())

    def takes(self, event: events.Key) -> bool:
        """True if the key was for the filter, and is then spent."""
        if event.key == "escape" and self:
            self.text, self.is_typing = "", False
        elif self.is_typing and event.key == "backspace":
            self.text = self.text[:-1]
        elif self.is_typing and event.is_printable:
            self.text += event.character or ""
        elif event.character == "/":
            self.is_typing = True
        else:
            return False
        event.stop()
        event.prevent_default()
        return True
