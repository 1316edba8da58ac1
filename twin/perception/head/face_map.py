"""The face as a map over directions from the middle of the skull, so that matching a point is one look-up."""

import math

import numpy as np
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask
from twin.face.face import Face
from twin.face.landmarks import template
from twin.face.skin.skin_map import Label
from twin.geometry.frames import apply, inverse, unit

_CELL = math.radians(0.8)
_AROUND = (-math.pi / 2, math.pi / 2)  # from ear to ear
_UP = (math.radians(-58), math.radians(58))  # from under the chin to above the hairline
_OUTSIDE = 0.16  # m from the middle, where the rays start
_NEAREST = 0.04  # m from the middle: a nearer hit is the inside of the head, seen through a hole
_STEEPEST = 0.006  # m across three cells, beyond which the rays only graze the skin
_ROUND_THE_EYES = 4  # cells that eyewear may hide
_END_OF_NOSE = 0.03  # m from its tip
_BEHIND_THE_NOSE = 0.002  # m
_UNDER_THE_CHIN = 0.008  # m, below which the neck begins


class FaceMap:
    """The scan's points and normals on a grid of directions, for the tracker to match.

    In the head's frame. Hair, shields, the neck and skin that the rays only graze are masked out.
    """

    def __init__(self, face: Face) -> None:
        around, up = np.meshgrid(np.arange(*_AROUND, _CELL), np.arange(*_UP, _CELL))
        ways = np.stack([np.sin(around) * np.cos(up), np.sin(up), np.cos(around) * np.cos(up)], axis=-1)
        in_scan = ways.reshape(-1, 3) @ face.scan_from_head[:3, :3].T
        radii = _OUTSIDE - face.surface.ranges(face.centre + _OUTSIDE * in_scan, -in_scan).reshape(around.shape)
        found = radii > _NEAREST
        radii = np.where(found, radii, 0.0)
        points = template.HEAD_CENTRE + radii[..., None] * ways
        smooth = ndimage.gaussian_filter(points, (1, 1, 0))
        normals = unit(np.cross(np.gradient(smooth, axis=1), np.gradient(smooth, axis=0)))
        even = ndimage.maximum_filter(radii, 3) - ndimage.minimum_filter(radii, 3) < _STEEPEST
        in_scan = apply(face.scan_from_head, points.reshape(-1, 3))
        labels = face.skin.labels.take(face.skin.head.cells(in_scan)[0]).reshape(around.shape)
        usable = ndimage.binary_erosion(found & even) & ~self._masked(face, points, labels)
        self.shape = around.shape
        self._found = found
        self.usable = usable.ravel()
        self.is_skin = self.usable & ~face.skin.barred[labels].ravel()
        self._end_of_nose = np.linalg.norm(in_scan - face.landmarks["nose_tip"], axis=1) < _END_OF_NOSE
        self.points = points.reshape(-1, 3)
        self.normals = normals.reshape(-1, 3)
        self.offsets = np.sum(points * normals, axis=-1).ravel()

    @staticmethod
    def _masked(face: Face, points: Floats, labels: Ints) -> Mask:
        shielded = face.skin.is_eye[labels]
        chin = apply(inverse(face.scan_from_head), face.landmarks["chin"])
        masked: Mask = ndimage.binary_dilation(shielded, iterations=_ROUND_THE_EYES)
        masked |= points[..., 1] < chin[1] - _UNDER_THE_CHIN
        return masked | np.isin(labels, (Label.HAIR, Label.UNSEEN))

    def is_under_the_nose(self, cells: Ints, misfits: Floats) -> Mask:
        """Which matched points lie behind the end of the nose. A camera sees there, and the map does not."""
        return np.asarray(self._end_of_nose[cells] & (misfits < -_BEHIND_THE_NOSE))

    def lattice(self, spacing: int) -> Ints:
        """One in so many cells each way, of those that are usable or lie beside one that is."""
        wanted = ndimage.maximum_filter(self.usable.reshape(self.shape), spacing // 2) & self._found
        numbers = np.arange(wanted.size).reshape(self.shape)
        return np.asarray(numbers[::spacing, ::spacing][wanted[::spacing, ::spacing]])

    def cells(self, points: Floats) -> Ints:
        """The cell of each of the (n, 3) points. Those off the map get one on its edge, which is masked."""
        x, y, z = (points - template.HEAD_CENTRE).T
        columns = ((np.arctan2(x, z) - _AROUND[0]) / _CELL + 0.5).astype(int)
        rows = ((np.arctan2(y, np.sqrt(x * x + z * z)) - _UP[0]) / _CELL + 0.5).astype(int)
        cells: Ints = np.ravel_multi_index((rows, columns), self.shape, mode="clip")
        return cells
