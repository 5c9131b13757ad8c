"""Whether a PDF is a certificate as it was issued, and its data are as they were then."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

from thermobench.core.errors import BenchError, InputError
from thermobench.core.report.certificates.laboratory import find_laboratory
from thermobench.core.report.certificates.register import FOLDER, Entry, Register, has_register, open_register


def register_folders(places: Sequence[Path]) -> list[Path]:
    """In these folders, or those of the laboratories that they lie in."""
    files = filter(None, map(find_laboratory, places))
    folders = [*(place.resolve() for place in places), *(file.with_name(FOLDER) for file in files)]
    return [folder for folder in dict.fromkeys(folders) if has_register(folder)]


def verify_certificate(path: Path, here: Path) -> str:
    """Raises unless all is so. A copy may lie anywhere, if `here` is in the laboratory's folder."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    if path.suffix.lower() == ".xml":
        raise InputError(f"{path}: name its PDF; the XML of the same name beside that is verified with it")
    with path.open("rb") as content:
        sha256 = hashlib.file_digest(content, "sha256").hexdigest()
    if not (folders := register_folders([path.parent, here])):
        raise BenchError(
            f"{path}: there is no register to hold it against; give the command in the laboratory's folder"
        )
    for folder in folders:
        with open_register(folder) as register:
            if number := register.number_with(sha256):
                return _against_its_data(path, register, number)
    for folder in folders:
        with open_register(folder) as register:
            for entry in register.entries():
                if register.path_of(entry.number, ".pdf").name == path.name:
                    raise BenchError(f"{path}: it DIFFERS from {entry.number} as that was issued on {entry.issued}")
    why = "it was altered, is a draft or a sample, or its register was lost"
    raise BenchError(f"{path}: it is NOT in the register {folders[0]}; {why}")


def _against_its_data(path: Path, register: Register, number: str) -> str:
    entries = {entry.number: entry for entry in register.entries()}
    entry, (_, dcc) = entries[number], register.as_issued(number)
    differences = [found for source in register.sources_of(entry) if (found := source.difference())]
    if dcc and (beside := path.with_suffix(".xml")).is_file() and beside.read_bytes() != dcc.encode():
        differences.append(f"{beside} differs from the digital certificate that was issued")
    said = f"{path} is {number} for {entry.serial}, as {entry.by} issued it on {entry.issued}"
    later = [
        f"It has been REPLACED by {each.number}: {each.reason}" for each in entries.values() if each.amends == number
    ]
    if differences:
        raise BenchError("\n".join([f"{said}, BUT:", *(f"  {each}" for each in differences), *later]))
    return "\n".join([f"{said}.", f"Its data are unchanged: {', '.join(entry.sources)}.", *later])


def issued_entries(place: Path) -> list[Entry]:
    folders = register_folders([place])
    if not folders:
        return []
    with open_register(folders[0]) as register:
        return register.entries()


def restore_files(place: Path, number: str) -> str:
    """From the register, which holds each certificate as it was issued."""
    if number not in [entry.number for entry in issued_entries(place)]:
        raise InputError(f"the register has no certificate '{number}'; `thermobench certificates` lists them")
    with open_register(register_folders([place])[0]) as register:
        written = register.write_files(number)
    return f"Wrote {' and '.join(map(str, written))}." if written else f"The files of {number} are there already."
