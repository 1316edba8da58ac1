"""Enough of a face to know it again in another scan, and to carry its pulses there."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.face.landmarks.points import Landmarks
from twin.face.skin.skin_map import Label, SkinMap
from twin.geometry.frames import apply, inverse, pose, sensitivities, unit

MOST_MISFIT = 0.00075  # m. docs/hardware.md says how the same face and others measure against it
_APART = 3  # cells of the unwrapped head, which are about a millimetre, between samples
_SMOOTHING = 1.5  # cells, so that a scanner's noise is not taken for shape
_BESIDE = 0.003  # m along the skin, beyond which the other scan has no sample of a place
_LEAST_SHARED = 600  # samples, some 50 cm². With fewer in both scans, nothing tells two faces apart
_STEPS = 25
_MOST_RESCALING = 0.05  # as of a photogrammetry scan, which gets its size from a ruler
_OUTLIER = 2.0  # medians of the misfit, at which a sample counts half


class Comparison(NamedTuple):
    """One face laid over another. Half of the skin that both show lies within `misfit` metres: NaN if too little.

    `new_from_old` takes points from the one's scan frame to the other's, and may change their scale.
    """

    new_from_old: Floats
    misfit: float

    @property
    def agrees(self) -> bool:
        return self.misfit <= MOST_MISFIT

    @property
    def may_be_same(self) -> bool:
        """In doubt it is the same person: that mistake costs a question, and the other a second dose."""
        return not self.misfit > MOST_MISFIT


@dataclass(frozen=True, eq=False)
class Likeness:
    """(n, 3) `points` of bare facial skin and their `normals`, in the head's frame. It has no colour."""

    scan_from_head: Floats
    points: Floats
    normals: Floats

    @classmethod
    def of(cls, seen: SkinMap, landmarks: Landmarks) -> "Likeness":
        head_from_scan = inverse(landmarks.scan_from_head)
        grid = ndimage.gaussian_filter(seen.head.points, (_SMOOTHING, _SMOOTHING, 0))
        grid = apply(head_from_scan, grid.reshape(-1, 3)).reshape(grid.shape)
        normals = unit(np.cross(np.gradient(grid, axis=1), np.gradient(grid, axis=0)))
        chosen = np.zeros(seen.labels.shape, bool)
        chosen[::_APART, ::_APART] = True
        chosen &= (seen.labels == Label.SKIN) & ndimage.binary_erosion(seen.head.found, iterations=_APART)
        return cls(landmarks.scan_from_head, grid[chosen], normals[chosen])

    def laid_over(self, new: "Likeness") -> Comparison:
        """By iterated closest planes, from where the landmarks put it. Skin that has moved counts for little."""
        tree = cKDTree(new.points)
        fit = np.eye(4)
        scale = 1.0
        misfit = np.nan
        for _ in range(_STEPS):
            points = apply(fit, self.points)
            distances, nearest = tree.query(points)
            normals = new.normals[nearest]
            gaps = np.vecdot(new.points[nearest] - points, normals)
            shared = distances**2 - gaps**2 < _BESIDE**2
            if shared.sum() < _LEAST_SHARED:
                fit, misfit = np.eye(4), np.nan
                break
            points, normals, gaps = points[shared], normals[shared], gaps[shared]
            misfit = float(np.median(np.abs(gaps)))
            weights = 1 / np.hypot(gaps, _OUTLIER * misfit + np.finfo(float).eps)
            slopes = np.column_stack([sensitivities(points, normals), np.vecdot(points, normals)])
            step = np.linalg.lstsq(slopes * weights[:, None], gaps * weights)[0]
            growth = np.clip(scale + step[6], 1 - _MOST_RESCALING, 1 + _MOST_RESCALING) / scale
            scale *= growth
            fit = pose(step[:3], step[3:6]) @ np.diag([growth, growth, growth, 1]) @ fit
        return Comparison(new.scan_from_head @ fit @ inverse(self.scan_from_head), misfit)
