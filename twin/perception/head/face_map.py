"""The unwrapped head as the tracker matches it, so that matching a point is one look-up."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask
from twin.face.face import Face
from twin.face.scan.unwrapped import SHAPE
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply, cross, inverse, unit

_SMOOTHING = 1.4  # cells, over which normals are taken
_STEEPEST = 0.0045  # m across three cells, beyond which the rays only graze the skin
_ROUND_THE_EYES = 6  # cells that eyewear may hide
_END_OF_NOSE = 0.03  # m from its tip
_BEHIND_THE_NOSE = 0.002  # m
_UNDER_THE_CHIN = 0.008  # m, below which the neck begins
_DOWN_TO_THE_BODY = 0.03  # m under the chin


class FaceMap:
    """The scan's points and normals on the skin map's grid, in the head's frame.

    Hair, shields, the neck and skin that the rays only graze are masked out.
    """

    shape = SHAPE

    def __init__(self, face: Face) -> None:
        head_from_scan = inverse(face.scan_from_head)
        self._grid = grid = replace(face.skin.head, scan_from_middle=head_from_scan @ face.skin.head.scan_from_middle)
        labels = face.skin.labels
        smooth = ndimage.gaussian_filter(grid.points, (_SMOOTHING, _SMOOTHING, 0), truncate=3)
        normals = unit(cross(np.gradient(smooth, axis=1), np.gradient(smooth, axis=0)))
        even = ndimage.maximum_filter(grid.radii, 3) - ndimage.minimum_filter(grid.radii, 3) < _STEEPEST
        chin, nose = apply(head_from_scan, np.array([face.landmarks["chin"], face.landmarks["nose_tip"]]))
        masked = ndimage.binary_dilation(face.skin.is_eye[labels], iterations=_ROUND_THE_EYES)
        masked |= (grid.points[..., 1] < chin[1] - _UNDER_THE_CHIN) | np.isin(labels, (Label.HAIR, Label.UNSEEN))
        self.usable = (ndimage.binary_erosion(grid.found & even, iterations=2) & ~masked).ravel()
        self.is_skin = self.usable & ~face.skin.barred[labels].ravel()
        self.points = grid.points.reshape(-1, 3)
        self.normals = normals.reshape(-1, 3)
        self.offsets = np.vecdot(self.points, self.normals)
        self._top_of_body = chin[1] - _DOWN_TO_THE_BODY
        self._end_of_nose = np.linalg.norm(self.points - nose, axis=1) < _END_OF_NOSE

    def is_under_the_nose(self, cells: Ints, misfits: Floats) -> Mask:
        """Which matched points lie behind the end of the nose. A camera sees there, and the map does not."""
        return np.asarray(self._end_of_nose[cells] & (misfits < -_BEHIND_THE_NOSE))

    def lattice(self, spacing: int) -> Ints:
        """One in so many cells each way, of those that are usable or lie beside one that is."""
        wanted = ndimage.maximum_filter(self.usable.reshape(SHAPE), spacing // 2) & self._grid.found
        numbers = np.arange(wanted.size).reshape(SHAPE)
        return np.asarray(numbers[::spacing, ::spacing][wanted[::spacing, ::spacing]])

    def cells(self, points: Floats) -> Ints:
        """The cell of each of the (n, 3) points. Those off the map get one on its edge, which is masked.

        So does a shoulder, though from the middle of the head it may lie in line with the jaw.
        """
        return np.where(points[:, 1] < self._top_of_body, 0, self._grid.cells(points)[0])
