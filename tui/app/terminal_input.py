"""The terminal's bytes as text, before Textual reads keys from it."""

import codecs
import re

# Textual takes Esc and the key after it for one Alt key, and mostly loses the Esc. No key here uses Alt, so the two
# are parted by the report "the terminal has the focus", which changes nothing.
_ESCAPE, _PARTING = "\x1b", "\x1b[I"
_BEFORE_A_KEY = re.compile(r"(?<=\x1b)(?=[^\x1b\[\]OP\\])")


class TerminalDecoder(codecs.IncrementalDecoder):
    """It also lets through an old-style mouse report from a reattached tmux, which is not UTF-8."""

    def __init__(self, encoding: str) -> None:
        super().__init__()
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        self._last = ""  # the Esc that the last bytes ended with

    def decode(self, input: bytes, final: bool = False) -> str:  # type: ignore[override]
        text = self._last + self._decoder.decode(input, final)
        parted = _BEFORE_A_KEY.sub(_PARTING, text)[len(self._last) :]
        self._last = _ESCAPE if text.endswith(_ESCAPE) else ""
        return parted
