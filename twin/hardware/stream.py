"""The emulator's depth stream: its wire format, and the camera that reads it.

The client asks for each frame, so none queue up. Both ends are on one machine and share `time.monotonic`.
"""

import socket
import struct
from contextlib import suppress

import numpy as np

from twin.devices import TRACKING_STEP, DepthFrame, Lens
from twin.errors import InputError
from twin.hardware.depth import depth_frame

GREETING = b"twin depth 2\n"
REQUEST = struct.Struct("<H")  # the step between pixels
# The exposure, metres per count, whether there are colours, and the lens. Then the counts as "<u2", and any RGB.
HEADER = struct.Struct("<dd?HHdddd")
_PATIENCE = 3.0  # seconds


class StreamCamera:
    """A `Camera` that delivers one pixel in `step` each way. A stream that ends shows as frames that grow stale."""

    def __init__(self, address: str, step: int = TRACKING_STEP) -> None:
        self.step = step
        self._received = bytearray()
        self._socket = _greeted(address)
        self._asked = False

    def poll(self) -> DepthFrame | None:
        with suppress(OSError):
            while chunk := self._socket.recv(1 << 18):
                self._received += chunk
        frame = self._take()
        if frame or not self._asked:
            self._asked = True
            with suppress(OSError):
                self._socket.send(REQUEST.pack(self.step))
        return frame

    def close(self) -> None:
        self._socket.close()

    def _take(self) -> DepthFrame | None:
        if len(self._received) < HEADER.size:
            return None
        exposed, scale, has_colours, *pinhole = HEADER.unpack_from(self._received)
        lens = Lens(*pinhole)
        depths_end = HEADER.size + 2 * lens.width * lens.height
        end = depths_end + has_colours * 3 * lens.width * lens.height
        if len(self._received) < end:
            return None
        raw = np.frombuffer(self._received[HEADER.size : depths_end], "<u2").reshape(lens.height, lens.width)
        colours = None
        if has_colours:
            colours = np.frombuffer(self._received[depths_end:end], np.uint8).reshape(*raw.shape, 3)
        del self._received[:end]
        return depth_frame(raw, scale, lens, exposed).with_colours(colours)


def _greeted(address: str) -> socket.socket:
    host, _, port = address.partition(":")
    link = socket.socket()
    try:
        link.settimeout(_PATIENCE)
        link.connect((host, int(port)))
        if link.recv(len(GREETING)) != GREETING:
            raise ConnectionError("something else answers, or another version of twin")
    except OSError as error:
        link.close()
        raise InputError(
            f"there is no depth stream at {address} ({error}). Start `twin emulate`, and use the cell file it writes."
        ) from None
    link.setblocking(False)
    link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return link
