"""The program's keys in a laboratory's words. A name that the user chose stays as it was written."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pydantic import BaseModel

from thermobench.core.report.formatting import words
from thermobench.core.results.reduction import Check, Result

# Not R_tpw, E_n or s_r, which are symbols.
_KEY = re.compile(r"\b(?!._.\b)[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b")


@dataclass(frozen=True)
class Wording:
    users_names: frozenset[str] = frozenset()

    def __call__(self, text: str) -> str:
        return _KEY.sub(lambda key: key[0] if key[0] in self.users_names else words(key[0]), text)

    def label(self, named: Result | Check) -> str:
        return f"{self(named.name)} [{named.point}]" if named.point else self(named.name)


def wording_for(study: BaseModel | None, channels: Iterable[str] = ()) -> Wording:
    return Wording(frozenset([*channels, *(name for text in _written(study) for name in _KEY.findall(text))]))


def _written(part: object) -> Iterator[str]:
    """A model's fields are the program's keys. The keys of its tables, and its texts, are the user's."""
    if isinstance(part, str):
        yield part
    elif isinstance(part, BaseModel):
        yield from _written([getattr(part, name) for name in type(part).model_fields if name in part.model_fields_set])
    elif isinstance(part, dict):
        yield from _written([*part, *part.values()])
    elif isinstance(part, list | tuple):
        for each in part:
            yield from _written(each)
