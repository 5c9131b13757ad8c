"""Any instrument that answers a line of text with lines of text, as its `protocol` table describes it."""

from collections.abc import Callable

from thermobench.core.bench.clock import Clock
from thermobench.core.config.capabilities import Capabilities, Terminal
from thermobench.core.config.text_protocol import TextProtocol
from thermobench.core.errors import InputError
from thermobench.drivers.instruments.described_readout import DescribedReadout
from thermobench.drivers.instruments.described_source import DescribedSource
from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.transport import Link


def capabilities(protocol: TextProtocol) -> Capabilities:
    quantities = {name: reading.unit for name, reading in protocol.quantity.items()}
    if (output := protocol.output) is None:
        return Capabilities(quantities=quantities)
    terminal = Terminal(output.unit, output.min, output.max, can_stop=output.off is not None)
    return Capabilities(quantities=quantities, terminals=(terminal,) * output.terminals)


def described(connection: Connection, clock: Clock, link: Callable[[], Link] | None = None) -> DescribedReadout:
    if (protocol := connection.protocol) is None:
        raise InputError("a generic instrument needs its protocol table")
    return (DescribedSource if protocol.output else DescribedReadout)(connection, protocol, clock, link)


DRIVER = described
