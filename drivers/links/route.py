"""From a connection to its link: straight or through an adapter, and past the wire log if there is one."""

from collections.abc import Callable

from thermobench.drivers.links.connection import Connection
from thermobench.drivers.links.prologix import PrologixLink
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link, open_link


def open_route(
    connection: Connection, settings: SerialSettings, timeout: float, link: Callable[[], Link] | None
) -> Link:
    """`link`, if given, is opened instead of the address."""

    def opener() -> Link:
        if link:
            return link()
        if connection.prologix:
            return PrologixLink(connection.prologix, connection.address, timeout)
        return open_link(connection.address, settings, timeout)

    return connection.log.tap(opener) if connection.log else opener()
