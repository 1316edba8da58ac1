"""The camera and all that looks at its frames, in a process of their own."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from twin.deploy.beside.channel import Channel
from twin.deploy.beside.process import READY, Beside
from twin.devices import DepthFrame
from twin.hardware.clock import punctual
from twin.hardware.connect import open_camera
from twin.perception.estimate import Estimate, Motion
from twin.perception.pipeline import Perception
from twin.settings.cell_file import CellFile

_POLL = 0.001  # s: neither camera can be waited on
_CLOSING = 3.0  # s for the camera's library to let go of it


class PerceptionBeside(Beside):
    """A `Perceiver` for a real cell."""

    def __init__(self) -> None:
        super().__init__("the camera", __name__)

    def start(self, cell: CellFile, make: Callable[[], Perception]) -> None:
        self.run(partial(_perceive, cell, make))

    def exchange(self, motion: Motion) -> list[Estimate]:
        self.channel.send(motion)
        return self.receive()

    def close(self, patience: float = _CLOSING) -> None:
        super().close(patience)


def as_recorded(frame: DepthFrame) -> DepthFrame:
    """Rounded as the recording stores it, by under 0.1 µm, so that a replay sees the very same depths."""
    return replace(frame, depth=frame.depth.astype(np.float32).astype(float))


def _perceive(cell: CellFile, make: Callable[[], Perception], channel: Channel) -> None:
    perception = make()
    with open_camera(cell) as camera, punctual(behind_the_loop=True):
        channel.send(READY)
        newest: tuple[DepthFrame, float] | None = None
        while not channel.has_ended:
            for motion in channel.wait(_POLL):
                perception.note(motion)
            if frame := camera.poll():
                newest = frame, time.monotonic()
            if newest and perception.motions and perception.wants(newest[0].time):
                channel.send(perception.see(as_recorded(newest[0]), newest[1]))
                newest = None
