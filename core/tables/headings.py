"""A column's name and unit from its heading, with units as loggers and people spell them."""

import re
from typing import NamedTuple

_LONGEST = 200
# By their spelling in lower case. None of these means anything else on a thermal bench.
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "°C": "°c,degc,deg c,deg. c,deg_c,degrees c,celsius,centigrade,grad c,oc,℃,° c,°с,?c,\ufffdc,'c",
        "°F": "°f,degf,deg f,deg. f,deg_f,degrees f,fahrenheit,℉,° f,?f,\ufffdf",
        "K": "k,kelvin,deg k,°k",
        "V": "v,vdc,v dc,dcv,vac,v ac,acv,volt,volts,volt dc,volt ac,в",
        "mV": "mv,mvdc,mv dc,mvolts,millivolts,мв",
        "µV": "μv,uv,мкв",
        "A": "adc,a dc,aac,amp,amps,amp dc,amp ac",
        "ohm": "ohm,ohms,ω,ом,ohm 2w,ohm 4w",
        "W": "w,watt,watts,watt dc,вт",
        "N": "newtons",
        "s": "sec,secs,second,seconds,сек",
        "min": "min,mins,minute,minutes,мин",
        "h": "hr,hrs,hour,hours,ч",
        "d": "day,days",
        "%": "%rh,% rh,percent",
        "W/(m K)": "w/mk,w/m k,w/m.k,w/m·k,w/m*k,w/m-k,w/m/k,w/(mk)",
        "mW/(m K)": "mw/mk,mw/m k,mw/m.k,mw/m·k,mw/m*k,mw/m-k,mw/(mk)",
        **{unit: unit.lower() for unit in ("mW", "mA", "mK", "mm", "cm", "kg", "Pa", "kPa", "Hz", "kohm")},
    }.items()
    for spelling in spellings.split(",")
}
_CAPITALS = {"S": "s", "H": "h", "M": "m", "G": "g", "MS": "ms"}  # siemens and the like, in any other heading
_SYMBOL = re.compile(
    r"[pnuµμmcdhkMG]?(?:[VAWKJNFSLlmsg]|Pa|Hz|[Oo]hms?|[ΩΩ]|bar|mol|Wh)|[CHhda%°‰]|in|inch|ft|psi|ppm|rpm|mph|Btu|BTU"
)
_TIME_FORMAT = re.compile(r"[ymdhs]{1,4}([-/.: ][ymdhs]{1,4})+|TS|RN", re.IGNORECASE)


class Heading(NamedTuple):
    name: str
    unit: str = ""

    @property
    def text(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


def name_key(name: str) -> str:
    """What names are compared by."""
    return " ".join(name.casefold().replace("_", " ").split())


def clean_text(cell: str) -> str:
    text = "".join(c if c.isprintable() else " " for c in cell[:_LONGEST])
    return " ".join(re.sub("Â(?=[°µ²³])", "", text).translate(str.maketrans("（）［］／º˚", "()[]/°°")).split())


def standard_unit(unit: str, capitals: bool = False) -> str:
    """The usual spelling of a unit. With `capitals`, its letter case says nothing."""
    if known := _SPELLINGS.get(unit.casefold()):
        return known

    def mend(match: re.Match[str]) -> str:
        return _SPELLINGS.get(match[0].casefold()) or (_CAPITALS.get(match[0], match[0]) if capitals else match[0])

    return re.sub(r"°?[^\W\d_²³]+", mend, unit)


def is_unit(text: str) -> bool:
    """Whether it is one of the common units. Pint would take nearly any short word for one."""
    if text.casefold() in _SPELLINGS:
        return True
    bare = re.sub(r"(?:\^|(?<=m)|(?<=[Ks])(?=-))-?[1-4]|[⁻¹²³]|^1(?=/)", "", text[:_LONGEST])
    words = [word for word in re.split(r"[ /*·⋅.()]", bare) if word]
    return bool(words) and all(word.casefold() in _SPELLINGS or _SYMBOL.fullmatch(word) for word in words)


def _unbracketed(text: str) -> str:
    text = text.strip()
    whole = text[:1] + text[-1:] == "[]" or (text.endswith(")") and _opening(text) == 0)
    text = text[1:-1].strip() if whole else text
    return "" if text in ("-", "–", "—", "1") or _TIME_FORMAT.fullmatch(text) else text


def _opening(text: str) -> int:
    """Where the bracket opens that closes at the end, or -1."""
    depth = 0
    for index in range(len(text) - 1, -1, -1):
        if text[index] == ")":
            depth += 1
        elif text[index] == "(":
            depth -= 1
        if not depth:
            return index
    return -1


def is_unit_row(cells: list[str]) -> bool:
    filled = [clean_text(cell) for cell in cells if cell]
    units = sum(_unbracketed(cell) != cell or is_unit(cell) for cell in filled)
    return 2 * units >= len(filled) > 0


def read_heading(cell: str, unit_cell: str = "") -> Heading:
    """From `name (unit)`, `name [unit]`, `name/unit` or `name, unit`; or from a name above a cell with its unit."""
    text, below = clean_text(cell), _unbracketed(clean_text(unit_cell))
    name, unit = _split(text)
    if below and (not unit or not is_unit(unit)):
        name, unit = text, below
    return Heading(name, standard_unit(unit, text.isupper() and len(name) > 2))


def _split(text: str) -> tuple[str, str]:
    opening = _opening(text) if text.endswith(")") else -1
    for match in re.finditer(r"/|, | in ", text):
        name, unit = text[: match.start()].strip(), _unbracketed(text[match.end() :])
        if name and name.count("(") == name.count(")") and name.count("[") == name.count("]") and is_unit(unit):
            return name, unit
    if text.endswith("]") and (start := text.rfind("[")) > 0:
        return text[:start].strip(" /"), _unbracketed(text[start:])
    if opening > 0:
        return text[:opening].strip(" /"), _unbracketed(text[opening:])
    for match in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", text):  # as in "116 (Vdc)- inlet"
        if match.start() and is_unit(match[1]):
            return " ".join(f"{text[: match.start()]} {text[match.end() :]}".split()), match[1]
    name, _, last = text.rpartition(" ")
    return (name, last) if name and last.startswith("°") else (text, "")
