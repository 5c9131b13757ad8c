"""Rarer spellings of dates and times, rewritten into the usual ones before anything reads them."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from thermobench.core.tables.dates import read_moment
from thermobench.core.tables.headings import TIME_NAME, Heading, name_key
from thermobench.core.tables.numeric_columns import Cells

Rule = tuple[str, str]  # a pattern and what replaces it, for Python and for Arrow alike

HALF_OF_DAY = re.compile(r"[ap]\.?m\.?", re.IGNORECASE)
_DAY = r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])"
_HOUR, _SIXTY = r"([01][0-9]|2[0-4])", r"([0-5][0-9])"
# Nothing else is written so.
_ANYWHERE: list[Rule] = [
    (r'^"(.*[0-9]:[0-9].*)"$', r"\1"),
    (r"([0-9]) ?[时時시] ?([0-9]+) ?[分분] ?([0-9.]+) ?[秒초]$", r"\1:\2:\3"),
    (r"([0-9]) ?[时時시] ?([0-9]+) ?[分분]$", r"\1:\2"),
    (r"(?:오전|上午|午前) ?([0-9]+:[0-9:.]+)$", r"\1 AM"),
    (r"(?:오후|下午|午後) ?([0-9]+:[0-9:.]+)$", r"\1 PM"),
    (r"(:[0-9]{2}) ?([ap])$", r"\1 \2m"),
    (r"^(.*) ([0-9]+:[0-9:]+) ([A-Z]{3,4}) ([0-9]{4})$", r"\1 \4 \2 \3"),  # as `date` prints it
    (r"^([0-9]+[-./][0-9]+[-./][0-9]+[ T]+[0-9]{1,2})\.([0-5][0-9])\.([0-5][0-9])", r"\1:\2:\3"),
    (r"^([0-9]+[-./][0-9]+[-./][0-9]+[ T]+[0-9]{1,2})\.([0-5][0-9])$", r"\1:\2"),
]
_STAMPS: list[Rule] = [
    (rf"^{_DAY}[-T_ ]?{_HOUR}{_SIXTY}{_SIXTY}(\.[0-9]+)?(Z?)$", r"\1-\2-\3 \4:\5:\6\7\8"),
    (rf"^{_DAY}[-T_ ]?{_HOUR}{_SIXTY}$", r"\1-\2-\3 \4:\5"),
    (rf"^{_DAY}{_HOUR}$", r"\1-\2-\3 \4:00"),
    (rf"^{_DAY}$", r"\1-\2-\3"),
]
_DOTTED: Rule = (rf"^([01]?[0-9]|2[0-4])\.{_SIXTY}\.{_SIXTY}$", r"\1:\2:\3")
_BESIDE_A_DATE: list[Rule] = [
    _DOTTED,
    (rf"^([01]?[0-9]|2[0-4])h{_SIXTY}$", r"\1:\2"),
    (rf"^([01]?[0-9]|2[0-4])\.{_SIXTY}$", r"\1:\2"),
    (rf"^([01]?[0-9]|2[0-4]){_SIXTY}$", r"\1:\2"),
    (rf"^([01]?[0-9]|2[0-4]){_SIXTY}{_SIXTY}$", r"\1:\2:\3"),
]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LOOKED_AT = 60  # rows


class TimeSpellings:
    def __init__(self, headings: Sequence[Heading], sample: Sequence[Sequence[str]]) -> None:
        self._rules: dict[int, list[Rule]] = {}
        self.halves: list[int] = []  # the columns of AM and PM, each of which goes with the one before
        self.notes: list[str] = []
        has_date = False
        for index, heading in enumerate(headings):
            cells = [cell for cell in sample[index][:_LOOKED_AT] if cell]
            if not cells:
                continue
            if index and all(map(HALF_OF_DAY.fullmatch, cells)) and ":" in "".join(sample[index - 1][:3]):
                self.halves.append(index)
            elif rules := _unmistakable(heading, cells):
                self._rules[index] = rules
            elif rules := _by_heading(heading, cells, has_date, index):
                self._rules[index] = rules
                self.notes.append(f"{cells[-1]} of '{heading.name}' is taken as {_applied(rules, cells[-1])}.")
            first = read_moment(_applied(self._rules.get(index, []), cells[0]))
            is_day = name_key(heading.name) in ("day", "doy")
            has_date = is_day or (first is not None and bool(first.context.days) and not first.clock)

    def rewrites(self, column: int) -> bool:
        return column in self._rules

    def of_columns(self, columns: list[Cells]) -> list[Cells]:
        for index, rules in self._rules.items():
            columns[index] = pc.utf8_trim_whitespace(columns[index])
            for pattern, usual in rules:
                columns[index] = pc.replace_substring_regex(columns[index], pattern, usual)
        for index in self.halves:
            parts = (pc.utf8_trim_whitespace(each) for each in columns[index - 1 : index + 1])
            columns[index - 1] = pc.binary_join_element_wise(*parts, " ")
        return columns

    def of_sample(self, sample: list[list[str]]) -> list[list[str]]:
        if not (self._rules or self.halves):
            return sample
        columns = self.of_columns([pa.array(cells, pa.string()) for cells in sample])
        return [[cell.strip() for cell in column.to_pylist()] for column in columns]


def _applied(rules: Sequence[Rule], cell: str) -> str:
    for pattern, usual in rules:
        cell = re.sub(pattern, usual, cell)
    return cell


def _unmistakable(heading: Heading, cells: Sequence[str]) -> list[Rule]:
    if name_key(heading.name) in ("month", "mon", "mo") and cells[0][:3].lower() in _MONTHS:
        return [(rf"(?i)^{month}[a-z]*\.?$", str(number)) for number, month in enumerate(_MONTHS, 1)]
    rewritten = _applied(_ANYWHERE, cells[0])
    return _ANYWHERE if rewritten != cells[0] and read_moment(rewritten) else []


def _by_heading(heading: Heading, cells: Sequence[str], has_date: bool, index: int) -> list[Rule]:
    """Digits that could also be a count. `has_date` tells that the column before holds the day."""

    def fitting(rules: Sequence[Rule]) -> list[Rule]:
        fits = (rule for rule in rules if sum(bool(re.match(rule[0], cell)) for cell in cells) > 0.9 * len(cells))
        return list(fits)[:1]

    name = name_key(heading.name)
    if found := re.search(r"(?i)\bhh?mm(ss)?\b", heading.text):
        places = 6 if found[1] else 4
        padding = [(rf"^([0-9]{{{count}}})$", "0" * (places - count) + r"\1") for count in range(1, places)]
        return [*padding, _BESIDE_A_DATE[-1 if found[1] else -2]] if cells[0].isdecimal() else []
    if heading.unit and not re.search("(?i)yy", heading.unit):
        return []
    if not TIME_NAME.search(name) or name == "t":
        return fitting(_STAMPS[:2]) if name == "column 1" and not index else []
    if has_date:
        return fitting(_BESIDE_A_DATE)
    return fitting(_STAMPS) or ([] if all(map(read_moment, cells)) else fitting([_DOTTED]))
