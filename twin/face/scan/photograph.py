"""A scan's colours, laid on the grid of its unwrapped head. Live colour frames are compared with it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints
from twin.face.scan.unwrapped import SHAPE, Unwrapped


@dataclass(frozen=True, eq=False)
class Photograph:
    """A scan's colours by direction: (rows, columns, 3) from 0 to 255, the mean of each cell of the `head`."""

    head: Unwrapped
    colours: Ints

    @classmethod
    def of(cls, head: Unwrapped, pixels: Floats) -> "Photograph":
        """From what `Unwrapped.photograph` gives. Where there is no surface, the nearest colour carries on."""
        fineness = len(pixels) // SHAPE[0]
        means = pixels.reshape(SHAPE[0], fineness, SHAPE[1], fineness, 3).mean(axis=(1, 3))
        missing = np.isnan(means[..., 0])
        if missing.any():
            nearest = ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True)
            means = means[tuple(nearest)]
        return cls(head, np.rint(np.nan_to_num(means)).astype(np.uint8))

    def at(self, points: Floats) -> Ints:
        """(n, 3) colours at finite points of the scan."""
        colours: Ints = self.colours.reshape(-1, 3).take(self.head.cells(points)[0], axis=0)
        return colours
