"""What the SCPI instruments have in common."""

import re
from collections.abc import Mapping

from thermobench.drivers.links.line import Line

_ERROR = re.compile(r'([+-]?\d+), *"(.*)"')
_LONGEST_QUEUE = 32


def next_error(line: Line) -> tuple[int, str]:
    """The oldest entry of the error queue. Its number is 0 if there is none."""
    reply = line.query("SYST:ERR?")
    entry = _ERROR.fullmatch(reply) if reply.isprintable() else None
    if not entry or (int(entry[1]) and entry[2].startswith("No error")):
        raise line.garbled("SYST:ERR?", reply, "an entry of the error queue")
    return int(entry[1]), entry[2]


def read_errors(line: Line) -> dict[int, str]:
    """Empty the error queue. Returns the words of each number in it, oldest first."""
    errors: dict[int, str] = {}
    for _ in range(_LONGEST_QUEUE):
        code, words = next_error(line)
        if not code:
            return errors
        errors.setdefault(code, words)
    raise line.lost(f"reports errors without end: {listed(errors)}", "check that no other program is talking to it")


def listed(errors: Mapping[int, str]) -> str:
    return " and ".join(f"error {code}, {words}" for code, words in errors.items())


def check_errors(line: Line, command: str) -> None:
    """Raise if `command`, the only one sent since the last check, left an error in the queue."""
    code, words = next_error(line)
    if code:
        line.send("*CLS")  # further entries would be blamed on the next command
        raise line.refusal(f"refused {command} with error {code}, {words}")
