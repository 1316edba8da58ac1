"""Fit the average face to a front view of a scan, from a pose that is about right."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.face.landmarks.average_face import LANDMARKS, AverageFace
from twin.face.scan.front_view import FrontView
from twin.face.scan.relief import likenesses
from twin.geometry.frames import apply, inverse, pose

LEAST_LIKENESS = 0.7  # docs/your-data.md says how faces and other places measure against it
CLEAR_LIKENESS = 0.8  # clean scans of faces reach this
_MISS = 0.008  # a point farther than this from the scan counts as this far, so that a hole or hair cannot dominate
_REACH = 0.015  # a point farther than this from the scan has no say
_LEAST_SEEN = 0.6  # share of the eyes, nose and cheekbones that a scan must hold
_SKIN_NOISE = 0.0015  # what the modes cannot explain of a real face: creases, lids and the scanner's errors
_OUTLIER = 1.5  # times the noise: a point that misses by this has half its say
_INDEPENDENT_POINTS = 250  # neighbours err together, so more points than this bring no more evidence
_STIFFNESSES = (300, 100, 30, 30, 10, 10, 3, 3, 1, 1, 1, 1, 1, 1)  # the pose settles first, and then the shape
_POSE_DAMPING = np.array([30.0] * 3 + [1e4] * 3)  # of turns and shifts, where the skin is too plain to hold them


@dataclass(frozen=True, eq=False)
class FaceFit:
    """The average face, posed and reshaped onto a scan."""

    scan_from_head: Floats
    landmarks: Floats
    """(9, 3) in the scan frame. They are the fitted face's, and may lie a little off the scan."""
    misfit: float
    """Root mean square metres between the scan and the fitted eyes, nose and cheekbones."""
    cost: float
    """How unlike a face the scan is there, from what is left over and from how far the face had to be reshaped."""
    likeness: float
    """From -1 to 1: how well the relief of the eyes, nose and cheekbones agrees with the average face's."""

    @property
    def is_face(self) -> bool:
        return self.likeness >= LEAST_LIKENESS


def fit_face(view: FrontView, face: AverageFace, start: Floats) -> FaceFit:
    """Fit by robust point-to-plane steps. `start` is a `guess` at the expression and the size."""
    expected = np.zeros(face.modes.shape[2])
    expected[: len(start)] = start
    amounts = expected.copy()
    view_from_head = np.eye(4)
    evidence = _INDEPENDENT_POINTS / len(face.points) / _SKIN_NOISE**2
    for stiffness in _STIFFNESSES:
        shaped = face.points + face.modes @ amounts
        heights, normals, misses = _heights(view, apply(view_from_head, shaped))
        normals = normals @ view_from_head[:3, :3]
        rows = np.hstack([np.cross(shaped, normals), normals, (normals[:, None] @ face.modes)[:, 0]])
        tolerance = _OUTLIER * _SKIN_NOISE * stiffness**0.2
        weighted = rows.T * evidence * (misses < _REACH) / (1 + np.square(misses / tolerance))
        restraint = np.concatenate([_POSE_DAMPING, np.full(len(amounts), stiffness)])
        pull = np.concatenate([np.zeros(6), stiffness * (expected - amounts)])
        step = np.linalg.solve(weighted @ rows + np.diag(restraint), weighted @ heights + pull)
        view_from_head = view_from_head @ pose(step[3:6], step[:3])
        amounts += step[6:]
    placed = apply(view_from_head, face.points + face.modes @ amounts)
    _, _, misses = _heights(view, placed)
    misses = np.minimum(misses, _MISS)
    left_over = _INDEPENDENT_POINTS * _OUTLIER**2 * np.log1p(np.square(misses / (_OUTLIER * _SKIN_NOISE)))
    strain = float(np.square(amounts - expected).sum())
    scan_from_head = view.scan_from_head @ view_from_head
    on_scan = np.column_stack([placed[:, :2], view.sampled(view.points[..., 2], placed)])
    scan_heights = apply(inverse(view_from_head), on_scan)[:, 2]
    return FaceFit(
        scan_from_head,
        apply(scan_from_head, LANDMARKS + face.landmark_modes @ amounts),
        misfit=float(np.sqrt(np.square(misses[face.core]).mean())),
        cost=float(left_over.mean() + strain),
        likeness=_likeness(face, scan_heights),
    )


def _likeness(face: AverageFace, scan_heights: Floats) -> float:
    """`scan_heights` are the scan's at each fitted point, and NaN where it has none."""
    seen = face.core & np.isfinite(scan_heights)
    if seen.sum() < _LEAST_SEEN * face.core.sum():
        return 0.0
    return float(likenesses(face.points[seen], scan_heights[seen, None])[0])


def _heights(view: FrontView, points: Floats) -> tuple[Floats, Floats, Floats]:
    """How far the skin lies before each point along the skin's normal; that normal; and the metres between the two."""
    if view.tree.n == 0:
        return np.zeros(len(points)), np.zeros_like(points), np.full(len(points), _REACH)
    distances, at = view.tree.query(points, distance_upper_bound=_REACH)
    at = np.minimum(at, view.tree.n - 1)
    normals = view.normals[at]
    heights = np.sum((view.tree.data[at] - points) * normals, axis=1)
    # Beside the scan's edge, a point may lie in the skin's plane and still be far from any skin.
    misses = np.maximum(np.abs(heights), distances - 1.5 * view.pixel)
    return heights, normals, np.minimum(misses, _REACH)
