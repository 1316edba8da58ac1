"""Telling a motion from a point cloud, when both are bare rows of x, y and z."""

import numpy as np

from twin.arrays import Floats

_FEWEST_ROWS = 20
_STRIDES = (1, 4, 16, 64)  # a longer stride sees past a sensor's noise
_JUMP = 0.2  # of the points' extent, in one step
_MOST_IN_JUMPS = 0.25  # of the path's length. A cloud that was saved line by line has half, in its returns
_LEAST_PERSISTENCE = 0.7  # the mean cosine between one step and the next


def moves_smoothly(points: Floats) -> bool:
    """Whether (n, 3) rows, in their order, trace a path. Rows of NaN or of zeros are gaps."""
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if len(points) < _FEWEST_ROWS:
        return False
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    jumps = lengths > max(_JUMP * np.linalg.norm(np.ptp(points, axis=0)), 3 * np.median(lengths))
    if lengths[jumps].sum() >= _MOST_IN_JUMPS * lengths.sum():
        return False
    thinned = (points[::stride] for stride in _STRIDES if len(points) >= _FEWEST_ROWS * stride)
    return any(_persistence(path) > _LEAST_PERSISTENCE for path in thinned)


def _persistence(path: Floats) -> float:
    """Near 1 for a path that keeps its direction from step to step. Long steps count most."""
    steps = np.diff(path, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    return float(np.vecdot(steps[1:], steps[:-1]).sum() / (lengths[1:] @ lengths[:-1] + 1e-300))
