"""What the SCPI instruments have in common."""

import re

from thermobench.drivers.links.line import Line

_ERROR = re.compile(r'([+-]?\d+), *"(.*)"')


def next_error(line: Line) -> tuple[int, str]:
    """The oldest entry of the error queue. Its number is 0 if there is none."""
    reply = line.query("SYST:ERR?")
    entry = _ERROR.fullmatch(reply) if reply.isprintable() else None
    if not entry or (int(entry[1]) and entry[2].startswith("No error")):
        raise line.garbled("SYST:ERR?", reply, "an entry of the error queue")
    return int(entry[1]), entry[2]


def check_errors(line: Line, command: str) -> None:
    """Raise if `command`, the only one sent since the last check, left an error in the queue."""
    code, words = next_error(line)
    if code:
        line.send("*CLS")  # further entries would be blamed on the next command
        raise line.refusal(f"refused {command} with error {code}, {words}")
