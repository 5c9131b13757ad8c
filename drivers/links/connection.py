"""How an instrument is reached, as the configuration gives it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from thermobench.drivers.links.serial_settings import FlowControl, Parity, SerialSettings

if TYPE_CHECKING:
    from thermobench.core.config.text_protocol import TextProtocol
    from thermobench.drivers.links.wire_log import WireLog


@dataclass(frozen=True)
class Connection:
    """An address, and whatever differs from the model's defaults. None means the default."""

    address: str
    baud: int | None = None
    data_bits: int | None = None
    parity: Parity | None = None
    stop_bits: int | None = None
    flow_control: FlowControl | None = None
    timeout: float | None = None  # real seconds to wait for a short reply
    cards: tuple[str, ...] = ()  # by slot; "none" for a slot that is not used
    prologix: str | None = None  # the port of the adapter that a GPIB address is behind
    serial_number: str | None = None
    protocol: "TextProtocol | None" = None
    log: "WireLog | None" = None

    def serial(self, defaults: SerialSettings) -> SerialSettings:
        return SerialSettings(
            self.baud or defaults.baud,
            self.data_bits or defaults.data_bits,
            self.parity or defaults.parity,
            self.stop_bits or defaults.stop_bits,
            self.flow_control or defaults.flow_control,
        )
