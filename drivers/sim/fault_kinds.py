"""The faults that a simulated bench can have. Light, because the command line lists them."""

from typing import Literal, NamedTuple

Lasting = Literal["once", "until-clear"] | float  # or bench seconds


class Kind(NamedTuple):
    story: str  # {} is the instrument, the channel or the output
    usually: Lasting


KINDS = {
    "late": Kind("{} answers after the time-out", "once"),
    "partial": Kind("{} breaks off its reply", "once"),
    "garbled": Kind("a byte from {} turns into another", "once"),
    "missing": Kind("{} does not answer", "once"),
    "unplugged": Kind("the cable of {} is pulled", "until-clear"),
    "renamed": Kind("{} is unplugged, to return under another port name", "until-clear"),
    "power-cycle": Kind("{} loses power, to return with factory settings", "once"),
    "wrong-instrument": Kind("another instrument is plugged in for {}", "until-clear"),
    "port-in-use": Kind("another program takes the port of {}", "until-clear"),
    "open-thermocouple": Kind("a lead of {} breaks", "until-clear"),
    "detached": Kind("the sensor of {} comes off, and hangs in the room", "until-clear"),
    "reversed": Kind("the leads of {} are swapped", "until-clear"),
    "stuck": Kind("the reading of {} freezes", "until-clear"),
    "panel": Kind("a hand presses the key of {} on its panel", "once"),
    "bath-alarm": Kind("{} stops with an alarm", "until-clear"),
    "switch": Kind("the switch of {} is pushed in mid-scan", "once"),
}
