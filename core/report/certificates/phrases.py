"""The fixed wording of certificates, with what a laboratory has put in its place."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from thermobench.core.errors import InputError, require
from thermobench.core.files.text import parse_toml
from thermobench.core.numbers import superscript
from thermobench.core.report.formatting import words

WORDING = Path(__file__).with_name("wording.toml")
_PLACE = re.compile(r"\{(\w+)\}")
_CHECK = "check_"  # before a check's name, for a laboratory's own words for it


@cache
def usual_phrases() -> Mapping[str, str]:
    return parse_toml(WORDING.read_text(encoding="utf-8"))


def checked_phrases(phrases: dict[str, str]) -> dict[str, str]:
    for name, text in phrases.items():
        if not name.startswith(_CHECK):
            require(name, "phrase", name, usual_phrases())
        places = sorted(set(_PLACE.findall(usual_phrases().get(name, ""))))
        if not text.strip():
            raise InputError(f"{name}: a phrase cannot be empty; write one, or remove the line")
        if sorted(set(_PLACE.findall(text))) != places:
            wanted = ", ".join(f"{{{place}}}" for place in places) or "no name"
            raise InputError(f"{name}: this phrase takes {wanted} in braces; mend them")
    return phrases


class Phrases:
    def __init__(self, own: Mapping[str, str], decimal_comma: bool) -> None:
        self._phrases, self._decimal_comma = {**usual_phrases(), **own}, decimal_comma

    def __call__(self, name: str, /, **values: object) -> str:
        """A place that is given no value stays as it is."""
        return _PLACE.sub(lambda place: str(values.get(place[1], place[0])), self._phrases[name])

    def check(self, name: str) -> str:
        return self._phrases.get(_CHECK + name, words(name))

    def numbers(self, text: str) -> str:
        """For text that the program made. A user's own is printed as it was written."""
        text = re.sub(r"(?<![\w)])-(?=\d)", "−", text)
        text = re.sub(r"\^(\d)", lambda power: superscript(int(power[1])), text).replace("ohm", "Ω")
        return re.sub(r"(?<=\d)\.(?=\d)", ",", re.sub(r"(?<=\d), ", "; ", text)) if self._decimal_comma else text

    def heading(self, text: str, unit: str) -> str:
        return f"{text}\n{self.numbers(unit)}" if unit else text
