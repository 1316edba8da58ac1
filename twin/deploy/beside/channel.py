"""Python values between two of our own processes. Only `wait` ever waits."""

import pickle
import select
import socket
import struct
from typing import Any

_SIZE = struct.Struct("<I")
_CHUNK = 1 << 16  # bytes


class Channel:
    """One end of a socket pair. What the other end has no room for stays in the `backlog`, and goes at a later call."""

    def __init__(self, link: socket.socket) -> None:
        link.setblocking(False)
        self._link = link
        self._received = bytearray()
        self.backlog = bytearray()
        self.has_ended = False  # at the other end

    def send(self, value: Any) -> None:
        packed = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        self.backlog += _SIZE.pack(len(packed))
        self.backlog += packed
        self.flush()

    def flush(self) -> None:
        try:
            del self.backlog[: self._link.send(self.backlog)]
        except BlockingIOError:
            pass
        except OSError:
            self.has_ended = True
            self.backlog.clear()

    def receive(self) -> list[Any]:
        """Those that have come whole since the last call."""
        if self.backlog:
            self.flush()
        try:
            while chunk := self._link.recv(_CHUNK):
                self._received += chunk
            self.has_ended = True
        except BlockingIOError:
            pass
        except OSError:
            self.has_ended = True
        values = []
        while len(self._received) >= _SIZE.size <= len(self._received) - _SIZE.unpack_from(self._received)[0]:
            end = _SIZE.size + _SIZE.unpack_from(self._received)[0]
            values.append(pickle.loads(self._received[_SIZE.size : end]))
            del self._received[:end]
        return values

    def wait(self, seconds: float | None = None) -> list[Any]:
        """Until something comes, or some of the backlog can go. Returns as `receive` does."""
        select.select([self._link], [self._link] if self.backlog else [], [], seconds)
        return self.receive()

    def close(self) -> None:
        self._link.close()
