"""The simulated camera behind the depth stream."""

import itertools
from collections.abc import Iterator

import numpy as np

from twin.devices import D405, D405_UNIT, Lens
from twin.hardware.stream import GREETING, HEADER, REQUEST
from twin.sim.camera import SimCamera
from twin.sim.emulators.ports import Connection, ListeningPort
from twin.sim.faults import Faults

_RAYS = 15_000  # cast in one tick. A larger frame is made in strips, so that the arm is not kept waiting
_LARGE_IN_COLOUR = 8  # one in so many of those has colours, since they take as long again


class DepthEmulator:
    """An emulated depth camera, which answers each client's request with the newest frame."""

    def __init__(self, host: str, camera: SimCamera, faults: Faults) -> None:
        self._camera = camera
        self._faults = faults
        self._port = ListeningPort(host, 0, GREETING)
        self.address = self._port.address
        self.close = self._port.close
        self._clients: dict[Connection, Iterator[None]] = {}
        self._now = self._epoch = 0.0

    def pump(self, now: float, epoch: float) -> None:
        """`now` is the twin's time, whose zero is `epoch` on the machine's clock."""
        self._now = now
        self._epoch = epoch
        self._clients = {line: self._clients.get(line) or self._serve(line) for line in self._port.exchange()}
        for client in self._clients.values():
            next(client)

    def _serve(self, line: Connection) -> Iterator[None]:
        """Yields whenever it has done a tick's work."""
        number = -1
        lens = None
        depths = colours = b""
        for count in itertools.count():
            while len(line.received) < REQUEST.size or self._newest() <= number or self._dropped_out():
                yield
            asked = D405.thinned(max(REQUEST.unpack_from(line.received)[0], 1))
            del line.received[: REQUEST.size]
            number = self._newest()
            exposed = self._camera.exposure(number)
            if asked != lens or not self._faults.present("camera_frozen", self._now):
                lens = asked
                in_colour = lens.width * lens.height <= _RAYS or count % _LARGE_IN_COLOUR == 0
                depths = colours = b""
                for strip in _strips(lens):
                    if depths:
                        yield
                    frame = self._camera.expose(exposed, strip)
                    depths += np.rint(frame.depth / D405_UNIT).astype("<u2").tobytes()
                    colours += frame.colours().tobytes() if in_colour and frame.colours else b""
            stamp = self._epoch + self._camera.stamp(exposed)
            line.send(HEADER.pack(stamp, D405_UNIT, bool(colours), *asked) + depths + colours)

    def _dropped_out(self) -> bool:
        return self._faults.present("camera_dropout", self._now)

    def _newest(self) -> int:
        return self._camera.newest(self._now)


def _strips(lens: Lens) -> Iterator[Lens]:
    rows = _RAYS // lens.width
    for top in range(0, lens.height, rows):
        yield lens._replace(height=min(rows, lens.height - top), cy=lens.cy - top)
