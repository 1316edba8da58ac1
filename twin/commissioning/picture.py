"""Whether a camera at rest has enough texture and light to measure depth with.

A D405 has no projector: it matches what it sees in two images. A plain or dark surface gives depths that flicker,
are noisy, or do not come at all.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.devices import D405_RANGE, D405_REPEATING, DepthFrame, depth_noise, pixel_rays
from twin.geometry.frames import apply
from twin.perception.head.nozzle import along_nozzle, near_handpiece, pixels_on_nozzle
from twin.perception.recent import MEDIAN_OF_NORMAL
from twin.resources import ASSETS
from twin.robot.handpiece import handpiece_of
from twin.settings.cell import Cell

PATTERN = ASSETS / "pattern.png"
TEXTURE_REMEDY = f"Light the scene evenly, and cover a plain or shiny mannequin or nozzle with a print of {PATTERN}."
_ROOM = (0.012, 0.012)  # metres round the handpiece and past its end, for a cell that is not calibrated yet


class DepthQuality(NamedTuple):
    """How well a camera at rest measures depth.

    `nozzle` is the share of the nozzle's pixels that have a depth, and NaN if none should. `scene` is that of the image
    in which something else is ever in range, and `steadiness` is how often those pixels have a depth. `noise` is in
    pixels of disparity, and NaN if no pixel keeps a depth from one frame to the next.
    """

    nozzle: float
    scene: float
    steadiness: float
    noise: float


def measure_picture(cell: Cell, frames: Sequence[DepthFrame]) -> DepthQuality:
    """Judge consecutive frames that were taken at rest."""
    handpiece = handpiece_of(cell)
    mount = handpiece.tool_from_camera
    rays = pixel_rays(frames[0].lens)
    depths = np.array([frame.depth.ravel() for frame in frames])
    valid = (depths > 0) & (depths < D405_RANGE[1])
    points = apply(mount, (depths[..., None] * rays).reshape(-1, 3))
    on_handpiece = valid & near_handpiece(points, handpiece, *_ROOM).reshape(depths.shape)
    on_nozzle = on_handpiece & along_nozzle(points).reshape(depths.shape)
    expected = pixels_on_nozzle(handpiece, frames[0].lens)

    in_scene = (valid & ~on_handpiece).any(axis=0)
    # The handpiece is so near that the depth's own unit would pass for noise.
    twice = valid[1:] & valid[:-1] & in_scene
    changes = np.abs(np.diff(depths, axis=0))[twice] / depth_noise(depths[1:][twice], 1.0)
    # What repeats in every frame cannot be seen at rest, and is taken to be a D405's share.
    of_whole = MEDIAN_OF_NORMAL * math.sqrt(2 * (1 - D405_REPEATING))
    return DepthQuality(
        nozzle=float(on_nozzle.sum(axis=1).mean()) / expected if expected else math.nan,
        scene=float(in_scene.mean()),
        steadiness=float(valid[:, in_scene].mean()) if in_scene.any() else 0.0,
        noise=float(np.median(changes)) / of_whole if len(changes) else math.nan,
    )
