"""Simulators behind a loopback socket or a pseudo-terminal, where the real transports can reach them."""

import os
import select
import socket
import threading
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Self

from thermobench.core.errors import BenchError
from thermobench.drivers.links.transport import reason
from thermobench.drivers.sim.device import Responder

_LOOPBACK = "127.0.0.1"
_CLOSING_TIME = 0.2  # a device in the middle of a long sweep is left to finish by itself


class _Server(ABC):
    """A thread that serves until `close` wakes it, by hanging up one end of a socket pair."""

    def __init__(self, device: Responder) -> None:
        self._device = device
        self._closer, self._closed = socket.socketpair()
        self._thread = threading.Thread(target=self._run, name=type(device).__name__, daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closer.close()
        self._thread.join(_CLOSING_TIME)

    def _run(self) -> None:
        with self._closed:
            self._serve()

    @abstractmethod
    def _serve(self) -> None: ...

    def _wait(self, source: socket.socket | int) -> bool:
        """True when there is something to read, False when the server has been closed."""
        return self._closed not in select.select([source, self._closed], [], [])[0]


class SocketServer(_Server):
    """Serves on 127.0.0.1 only. Port 0 takes a free one."""

    def __init__(self, device: Responder, port: int = 0) -> None:
        try:
            self._listener = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            raise BenchError(f"cannot serve a simulator on {_LOOPBACK}:{port}: {reason(error)}") from error
        self.port: int = self._listener.getsockname()[1]
        self._clients: set[socket.socket] = set()
        super().__init__(device)

    def _serve(self) -> None:
        with self._listener:
            while self._wait(self._listener):
                with suppress(ConnectionError):
                    client, _ = self._listener.accept()
                    self._clients.add(client)
                    threading.Thread(target=self._talk, args=(client,), name=self._thread.name, daemon=True).start()
        for client in self._clients.copy():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _talk(self, client: socket.socket) -> None:
        try:
            with client, suppress(ConnectionError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := client.recv(4096):
                    if reply := self._device.receive(data):
                        client.sendall(reply)
                    elif hasattr(socket, "TCP_QUICKACK"):
                        # Clients hold their next command back until this one is acknowledged: 40 ms otherwise.
                        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        finally:
            self._clients.discard(client)


class PtyServer(_Server):
    """Serves on a pseudo-terminal (POSIX only). Open `path` with 8 data bits and no parity: it may refuse others."""

    def __init__(self, device: Responder) -> None:
        import tty

        # Our own handle on the client's end keeps the terminal alive between clients.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)
        super().__init__(device)

    def _serve(self) -> None:
        try:
            while self._wait(self._near):
                with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                    reply = self._device.receive(os.read(self._near, 4096))
                    while reply:
                        reply = reply[os.write(self._near, reply) :]
        finally:
            os.close(self._near)
            os.close(self._far)
