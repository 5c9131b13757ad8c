"""One bench to an instrument. A networked supply takes any number of connections, and obeys them all."""

import hashlib
import re
import socket
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from thermobench.core.errors import BenchError

_CREDENTIALS = struct.Struct("3i")
_HOST = re.compile(r"(?:TCPIP\d*::|socket://|rfc2217://)(?P<host>[^:]+)(?P<rest>.*)", re.IGNORECASE)


@contextmanager
def claim(name: str, place: str) -> Iterator[None]:
    """Among the programs of this computer. The lock is a socket's name, so it needs no file."""
    key = b"\0thermobench " + hashlib.sha256(_canonical(place).encode()).hexdigest().encode()
    with closing(socket.socket(socket.AF_UNIX)) as lock:
        try:
            lock.bind(key)
        except OSError:
            raise BenchError(
                f"instrument.{name} is in use by {_holder(key)}, so nothing was sent to it; "
                "switch off or stop the run there, or give this bench an instrument of its own"
            ) from None
        lock.listen(socket.SOMAXCONN)
        yield


def _canonical(place: str) -> str:
    """A host may go by its name on one bench and by its number on another."""
    if not (found := _HOST.fullmatch(place)):
        return place
    host = found["host"].lower()
    with suppress(OSError, UnicodeError):
        host = socket.gethostbyname(host)
    return host + found["rest"].lower()


def _holder(key: bytes) -> str:
    with suppress(OSError), closing(socket.socket(socket.AF_UNIX)) as asking:
        asking.setblocking(False)
        asking.connect(key)
        pid = _CREDENTIALS.unpack(asking.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size))[0]
        with suppress(OSError):
            return f"the bench in {Path(f'/proc/{pid}/cwd').readlink()} (process {pid})"
        return f"another bench (process {pid})"
    return "another bench"
