"""Units as loggers and people spell them, in headings and in typed values alike."""

import re

_LONGEST = 200
# By their spelling in lower case. None of these means anything else on a thermal bench.
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "°C": "°c,degc,deg c,deg. c,deg_c,degrees c,celsius,centigrade,grad c,oc,℃,° c,°с,?c,\ufffdc,'c,øc,¡c,*c,"
        "^c,degree_c,degree c",
        "°F": "°f,*f,^f,degree_f,degree f,øf,¡f,degf,deg f,deg. f,deg_f,degrees f,fahrenheit,℉,° f,?f,\ufffdf",
        "K": "k,kelvin,deg k,°k",
        "V": "v,vdc,v dc,dcv,vac,v ac,acv,volt,volts,volt dc,volt ac,в",
        "mV": "mv,mvdc,mv dc,mvolts,millivolts,мв",
        "µV": "μv,uv,мкв",
        "A": "adc,a dc,aac,amp,amps,amp dc,amp ac",
        "ohm": "ohm,ohms,ω,ом,ohm 2w,ohm 4w",
        "W": "w,watt,watts,watt dc,вт",
        "N": "newtons",
        "s": "sec,secs,second,seconds,сек,秒",
        "min": "min,mins,minute,minutes,мин,分",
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
_LETTERS = {"C": "°C", "c": "°C", "F": "°F", "f": "°F", "a": "A"}  # and not coulombs, farads or years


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
    if re.fullmatch(r"\w+ ?\([^()]+\)", text):  # a name and its unit, like V (mV)
        return False
    bare = re.sub(r"(?:\^|(?<=m)|(?<=[Ks])(?=-))-?[1-4]|[⁻¹²³]|^1(?=/)", "", text[:_LONGEST])
    words = [word for word in re.split(r"[ /*·⋅.()]", bare) if word]
    return bool(words) and all(word.casefold() in _SPELLINGS or _SYMBOL.fullmatch(word) for word in words)


def bench_unit(text: str) -> str:
    """A unit by itself, as a thermal bench means it."""
    return _LETTERS.get(text) or _SPELLINGS.get(text.casefold(), text)


def bench_compound(text: str) -> str:
    """The same for a unit of several parts, like Btu-in/hr-ft2-F. All that follows a slash is below the line."""
    if (alone := bench_unit(text)) != text:
        return alone
    spelled = re.sub(r"(?<=[^\W_])-(?=[^\W\d_]|°)", " ", text[:_LONGEST])
    spelled = re.sub(r"(?:°|(?i:deg) ?)K\b", " K", spelled)
    spelled = re.sub(r"(?<=\w)(?=°)|(?<=[23²³])(?=[CFK]\b)|(?<=[/(]m)(?=C\b)", " ", spelled)
    spelled = re.sub(r"(?<![\w°])(?=[CF]\b)", "°", standard_unit(spelled))
    spelled = re.sub(r"(?i)\b(btu|ft|in)(?![^\W\d²³])", lambda word: word[0].lower().replace("btu", "Btu"), spelled)
    above, slash, below = spelled.partition("/")
    if slash and "(" not in below and re.search(r"\S[ /*·⋅.]+\S", below):
        return f"{above}/({below.replace('/', ' ').strip()})"
    return spelled
