"""The settings of a serial port."""

from dataclasses import dataclass
from typing import Literal

Parity = Literal["none", "even", "odd"]
FlowControl = Literal["none", "xon-xoff", "rts-cts"]


@dataclass(frozen=True)
class SerialSettings:
    baud: int
    data_bits: int = 8
    parity: Parity = "none"
    stop_bits: int = 1
    flow_control: FlowControl = "none"

    def __str__(self) -> str:
        frame = f"{self.data_bits}{self.parity[0].upper()}{self.stop_bits}"
        return f"{self.baud} baud, {frame}, flow control {self.flow_control}"
