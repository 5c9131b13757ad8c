"""Which encoding a text file is in. The Windows code pages carry no mark, so they are told apart by their words."""

import codecs
import re

CODE_PAGES = ("cp1252", "cp1250", "cp1251")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ALPHABETS = {
    "cp1252": ("àâçéèêëîïôûùüœ", "äöüßé", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľňóôšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüßé"),
}
# What no word of a code page's languages holds, and so betrays bytes that were written in another.
_MISREAD = {
    "cp1252": r"[a-z][³¹¿¼¾£¥¯][a-z]|[a-z]{3}[³¹¿]|\b[£¯][a-z]|\b[èœ][a-tv-z]|è(?![^aeiouè\W]{1,3}[eo]|s?\b)|[ìòù][a-z]"
    r"|ñ(?![aeiouáéíóú])|ã[^oes\W]|õ(?!e)|[iu]æ|ø[aiíá]",
    "cp1250": r"[˛ˇ˘˝]|\b[cdm]?mł\b|ăo|ń[aeiouáéíóú]|ič(re|ce|me)|č(tre|me|s)\b|[aeiou]č[gvr]e\b|\b[čć]\b|őes",
    "cp1251": r"[a-z][а-яёђ-џґ]|[а-яёђ-џґ][a-z]{2}",
}
# Pages of two bytes a character, each with the bytes of its signs and its common characters.
_EASTERN = {
    "gbk": rb"[\xa1-\xa3\xa6\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"(?s)[\x81-\x83\x87-\x98].",
    "cp949": rb"[\xa1-\xa3\xa5\xa7\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"(?s)[\xa1-\xa3][\x40-\x7e\xa1-\xfe]|[\xa4-\xc6].",
}
_SIGNS = r"[℃℉](?![A-Za-z])|°[CF]\b|μ[VAW]\b|[(\[k]Ω"  # each page has them at bytes of its own
_EASTERN_WORD = r"(?<![A-Za-z])[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7a3]{2}"
_CYRILLIC_WORDS = r"(?:(?:°?[А-ЯЁ][а-яё]*+|[а-яё]++|[А-ЯЁ]{2,}+|°[CF]?|№)(?: |$))++"
_ENOUGH = 100_000  # bytes


def encodings_of(head: bytes) -> list[str]:
    """Those that the beginning of a file may be in: one, unless code pages that spell it differently fit as well."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return [encoding]
    even, odd = head[0:400:2].count(0), head[1:400:2].count(0)
    if abs(even - odd) > len(head[:400]) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    read = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 2 * read.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", read)):  # a few damaged bytes leave it UTF-8
        return ["utf-8"]
    words = b" ".join(
        list(dict.fromkeys(word for word in re.split(rb"[\0-@\[-`{-\x7f]+", head) if not word.isascii()))[:999]
    )
    readings = {page: words.decode(page, "replace") for page in CODE_PAGES}
    faults = {page: _faults(page, text.lower()) for page, text in readings.items()}
    eastern = [page for page in _EASTERN if _fits(page, head)]
    if marked := [page for page in eastern if re.search(_SIGNS, _decoded(page, head))]:
        return marked
    if re.fullmatch(_CYRILLIC_WORDS, readings["cp1251"]):  # a word of an even length may be a pair of anything
        eastern = []
    eastern = [page for page in eastern if re.search(_EASTERN_WORD, _decoded(page, head))]
    if eastern and all(faults.values()):
        return eastern
    best: dict[str, str] = {}
    for page, text in readings.items():
        if faults[page] == min(faults.values()):
            best.setdefault(text, page)
    return [*best.values(), *eastern]


def _decoded(page: str, head: bytes) -> str:
    return codecs.getincrementaldecoder(page)("replace").decode(head[:_ENOUGH])


def _fits(page: str, head: bytes) -> bool:
    """Nearly all of its characters are those of everyday use there."""
    characters = re.findall(r"[^\0-\x7f]", _decoded(page, head))
    common = sum(bool(re.fullmatch(_EASTERN[page], each.encode(page, "replace"))) for each in characters)
    return "\ufffd" not in characters and common >= 0.9 * len(characters)


def _faults(page: str, text: str) -> int:
    faults = 3 * text.count("\ufffd") + len(re.findall(_MISREAD[page], text))
    if page == "cp1251":
        return faults if re.search(r"[а-яђ-џ]{2}|°с", text) else faults + 1
    letters = {c for c in text if c.isalpha() and not c.isascii()} - set("µºª")
    foreign = min(len(letters - set(alphabet)) for alphabet in _ALPHABETS[page])
    return faults + foreign + len(re.findall(r"\b[^\W\da-z_]{3,}\b|°[ñń]", text))


def spellings(text: str, encodings: list[str]) -> list[str]:
    """What a text that was read in the first of these encodings is in each of them. One, where they agree."""
    if len(encodings) == 1 or text.isascii():
        return [text]
    written = text.encode(encodings[0], "replace")
    return list(dict.fromkeys(written.decode(encoding, "replace") for encoding in encodings))
