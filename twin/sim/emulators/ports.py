"""TCP on loopback that never blocks, for emulators that are served once a tick."""

import socket
from contextlib import suppress

from twin.errors import InputError
from twin.settings.cell_file import is_loopback

_MOST_UNSENT = 1 << 22  # bytes, beyond which a client that does not read is dropped


class Connection:
    """The connection to one client. What it has sent gathers in `received`."""

    def __init__(self, link: socket.socket) -> None:
        link.setblocking(False)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._link = link
        self._unsent = bytearray()
        self.received = bytearray()
        self.open = True

    def send(self, message: bytes) -> None:
        self._unsent += message
        try:
            with suppress(BlockingIOError):
                del self._unsent[: self._link.send(self._unsent)]
        except OSError:
            self.close()
        if len(self._unsent) > _MOST_UNSENT:
            self.close()

    def exchange(self) -> None:
        if self._unsent:
            self.send(b"")
        try:
            with suppress(BlockingIOError):
                chunk = self._link.recv(1 << 16)
                self.received += chunk
                if not chunk:
                    self.close()
        except OSError:
            self.close()

    def close(self) -> None:
        self.open = False
        self._link.close()


class ListeningPort:
    """A listening port and its `lines`. Number zero takes any that is free."""

    def __init__(self, host: str, number: int, greeting: bytes = b"") -> None:
        if not is_loopback(host):
            raise InputError(f"--host {host}: the emulator listens on loopback only. Give one such as 127.0.0.2.")
        try:
            self._listener = socket.create_server((host, number))
        except OSError as error:
            raise InputError(
                f"{host}, port {number}, cannot be listened on ({error.strerror}). Choose another --host 127.0.0.x."
            ) from None
        self._listener.setblocking(False)
        self.address = "{}:{}".format(*self._listener.getsockname())
        self._greeting = greeting
        self.lines: list[Connection] = []

    def exchange(self) -> list[Connection]:
        """Let a new client in, and send and receive what can be. Returns the lines that are still open."""
        with suppress(OSError):
            self.lines.append(Connection(self._listener.accept()[0]))
            self.lines[-1].send(self._greeting)
        for line in self.lines:
            line.exchange()
        self.lines = [line for line in self.lines if line.open]
        return self.lines

    def hang_up(self) -> None:
        for line in self.lines:
            line.close()

    def close(self) -> None:
        self.hang_up()
        self._listener.close()
