"""Prologix GPIB-USB and GPIB-ETHERNET adapters. The instruments behind one share its port, an exchange at a time."""

import os
import re
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from thermobench.core.errors import InputError
from thermobench.drivers.links.serial_settings import SerialSettings
from thermobench.drivers.links.transport import Link, check_address, is_bus, open_link, serial_port

_GPIB = re.compile(r"GPIB\d*::(\d+)(?:::(\d+))?::INSTR")
_SERIAL = SerialSettings(115200)  # the USB model ignores it
_READ_TIME = 0.2  # seconds for which the adapter waits for a byte, and so the longest that one instrument holds it up
_TURN = 0.02
_END = b"\x04"  # the adapter adds it where an instrument asserts EOI
# Saving comes first, or each change of address would wear out the adapter's memory.
_SET_UP = (
    *("savecfg 0", "mode 1", "auto 0", "eos 3", "eoi 1", "eot_enable 1"),
    *(f"eot_char {_END[0]}", f"read_tmo_ms {_READ_TIME * 1000:.0f}"),
)
_VERSION = re.compile(rb"(?:Prologix|AR488)[ -~]*\r?\n", re.IGNORECASE)
_SPECIAL = re.compile(rb"[\r\n\x1b+]")
_LONGEST = 65_536


def check_adapter(port: str) -> None:
    check_address(port)
    if is_bus(port):
        raise InputError("this is the adapter's own port, like /dev/serial/by-id/... or socket://192.0.2.7:1234")


def bus_address(address: str) -> str:
    """As the adapter takes it."""
    if not (found := _GPIB.fullmatch(address)):
        raise InputError("behind a Prologix adapter, write the address like GPIB::22::INSTR")
    return f"{int(found[1])} {96 + int(found[2])}" if found[2] else str(int(found[1]))


def port_identity(address: str) -> str:
    """The same for all the names of one port."""
    port = re.sub(r"^TCPIP\d*::(.+)::(\d+)::SOCKET$", r"socket://\1:\2", serial_port(address))
    return os.path.realpath(port) if port.startswith("/") else port


class _Adapter:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.link: Link | None = None
        self.users: set[PrologixLink] = set()

    def drop(self) -> None:
        """Every instrument behind it then has to connect again."""
        if self.link:
            self.link.close()
        self.link = None
        self.users.clear()


_adapters: dict[str, _Adapter] = {}


class PrologixLink:
    """One instrument on the bus. A slow one is asked to talk again and again, and others get their turns between."""

    def __init__(self, port: str, address: str, timeout: float) -> None:
        self._timeout = timeout
        self._select = f"++addr {bus_address(address)}\n".encode()
        self._adapter = adapter = _adapters.setdefault(port_identity(port), _Adapter())
        with adapter.lock:
            try:
                if adapter.link is None:
                    adapter.link = open_link(port, _SERIAL, timeout)
                    adapter.link.write(b"\n" + "".join(f"++{setting}\n" for setting in _SET_UP).encode())
                adapter.link.write(self._select + b"++clr\n")  # drops a reply that nobody fetched
                self._catch_up(adapter.link)
            except BaseException:
                adapter.drop()
                raise
            adapter.users.add(self)

    def write(self, data: bytes) -> None:
        with self._turn() as link:
            link.write(self._select + _SPECIAL.sub(b"\x1b\\g<0>", data) + b"\n")

    def read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            with self._turn() as link:
                data = self._listen(link)
            if data or time.monotonic() >= deadline:
                return data.replace(_END, b"\n")
            time.sleep(_TURN)

    def close(self) -> None:
        with self._adapter.lock:
            self._adapter.users.discard(self)
            if not self._adapter.users:
                self._adapter.drop()

    @contextmanager
    def _turn(self) -> Iterator[Link]:
        adapter = self._adapter
        with adapter.lock:
            if adapter.link is None or self not in adapter.users:
                raise OSError("the adapter was lost")
            try:
                yield adapter.link
            except BaseException:
                adapter.drop()
                raise

    def _listen(self, link: Link) -> bytes:
        link.write(self._select + b"++read eoi\n")
        data = b""
        while len(data) < _LONGEST and (more := link.read(1.25 * _READ_TIME)):
            data += more
            if data.endswith(_END):
                return data
        return data + self._catch_up(link)

    def _catch_up(self, link: Link) -> bytes:
        """All that the adapter sends before its version. After that, nothing can arrive in another's turn."""
        link.write(b"++ver\n")
        deadline, data = time.monotonic() + self._timeout + _READ_TIME, b""
        while not (version := _VERSION.search(data)):
            left = deadline - time.monotonic()
            if left < 0 or len(data) > _LONGEST or not (more := link.read(left)):
                raise OSError("the adapter itself did not answer ++ver")
            data += more
        if version.end() < len(data):
            raise OSError("the adapter is out of step")
        return data[: version.start()]
