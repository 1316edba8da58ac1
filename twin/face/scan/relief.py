"""A surface's relief: its heights less the round of the head, which leaves the sockets, the lids and the nose."""

import numpy as np
from scipy.spatial.distance import cdist

from twin.arrays import Floats

_WIDTH = 0.012  # of the blur that is taken away


def relief(places: Floats, heights: Floats) -> Floats:
    """(n, k) from k sets of heights at the same (n, 2) places."""
    # A slope or a dome would pass for relief at the rim, where the blur is one-sided.
    x, y = places.T
    dome = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    rest = heights - dome @ np.linalg.lstsq(dome, heights)[0]
    blur = np.exp(-cdist(places, places, "sqeuclidean") / (2 * _WIDTH**2))
    return np.asarray(rest - blur @ rest / blur.sum(axis=1, keepdims=True))


def likenesses(face: Floats, heights: Floats) -> Floats:
    """(k,) concordances of a face's (n, 3) points with (n, k) heights at them: 1 if equal, and 0 if those are smooth.

    A misfit cannot tell a face, since the average one can be flattened until it lies well on a bare scalp.
    """
    reliefs = relief(face[:, :2], np.column_stack([face[:, 2], heights]))
    expected = reliefs[:, 0]
    found = reliefs[:, 1:]
    return np.asarray(2 * expected @ found / (expected @ expected + np.square(found).sum(axis=0)))
