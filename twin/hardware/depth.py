"""From a depth camera's raw image to the controller's frame."""

import numpy as np
from numpy.typing import NDArray

from twin.devices import DepthFrame, Lens


def depth_frame(raw: NDArray[np.uint16], scale: float, lens: Lens, time: float, step: int = 1) -> DepthFrame:
    """A (height, width) image in units of `scale` metres, exposed at `time`, keeping one pixel in `step` each way.

    The frame shares no memory with `raw`, which a camera's library will use again.
    """
    if raw.shape != (lens.height, lens.width):
        raise ValueError(f"an image of shape {raw.shape} does not fit a lens of {lens.width} × {lens.height} pixels")
    return DepthFrame(time, raw[::step, ::step] * scale, lens.thinned(step))
