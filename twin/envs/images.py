"""The camera's images for a policy. They are rendered apart from the tracker's, so asking for them changes nothing."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from twin.devices import D405, D405_RANGE, DepthFrame
from twin.sim.camera import SimCamera
from twin.sim.world import BaseWorld

LENS = D405.thinned(10)
_COLOUR_SHAPE = (LENS.height, LENS.width, 3)
_STREAM = 0x1A6E  # keeps their noise apart from the others that the world's seed makes
SPACES: dict[str, spaces.Box] = {
    "depth": spaces.Box(0.0, D405_RANGE[1], (LENS.height * LENS.width,), np.float32),
    "colour": spaces.Box(0, 255, _COLOUR_SHAPE, np.uint8),
}


class Images:
    """Those of the newest frame that has arrived. They are black until one has."""

    def __init__(self, world: BaseWorld) -> None:
        self._world = world
        self._exposed = -math.inf
        self._frame = DepthFrame(self._exposed, np.zeros(_COLOUR_SHAPE[:2]), LENS)

    def depth(self) -> NDArray[Any]:
        return self._newest().depth.ravel().clip(0, D405_RANGE[1]).astype(np.float32)

    def colour(self) -> NDArray[Any]:
        colours = self._newest().colours
        return np.array(colours() if colours else np.zeros(_COLOUR_SHAPE), np.uint8)

    @cached_property
    def _camera(self) -> SimCamera:
        world = self._world
        return world.camera.with_own_noise(world.subject, np.random.default_rng([world.truth.seed, _STREAM]))

    def _newest(self) -> DepthFrame:
        if (exposed := self._world.camera.newest_exposure) > self._exposed:
            self._exposed = exposed
            self._frame = self._camera.expose(exposed, LENS)
        return self._frame
