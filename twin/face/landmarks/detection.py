"""Propose a face's landmarks with no trained model: fit the average face to the scan, then look at its colours."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.face.landmarks.average_face import AverageFace, average_face, guess
from twin.face.landmarks.colour_cues import eye_shift, fringe_of, hairline_height, mouth_rise
from twin.face.landmarks.face_fit import CLEAR_LIKENESS, FaceFit, fit_face
from twin.face.landmarks.face_search import likely_poses
from twin.face.landmarks.points import EYES, NAMES
from twin.face.scan.front_view import FrontView
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface

_EXPRESSIONS = (guess(), guess(jaw=2), guess(smile=2), guess(jaw=2, smile=2))
_GAIN_WITHOUT_EYES = 0.1  # in likeness: the eyes that spoil it by more are taken to be covered
_HAIRLINE = NAMES.index("hairline")
_MOUTH = [NAMES.index("mouth_left"), NAMES.index("mouth_right")]
_HAIRLINE_DEPTH_ERROR = 0.025  # metres
_UNDER_LASHES = (0.004, 0.006)  # metres before and behind a fitted point in which its skin is looked for
_ON_A_COVER = (0.025, 0.006)  # and then goggles, a beard or a fringe
_ROUGH_PIXEL = 0.003  # metres, as are the next two
_FINE_PIXEL = 0.0015
_COLOUR_PIXEL = 0.001


@dataclass(frozen=True, eq=False)
class Detection:
    """The face that was found in a scan."""

    points: Floats
    """(9, 3) landmarks, on the scan."""
    shape: FaceFit
    eye_shifts: tuple[float, ...]
    """For each eye that the colours show, the metres from where the shape alone put it."""
    mouth_rise: float | None
    """The same upwards for the mouth, if they show both its corners."""
    hairline_seen: bool
    under_a_fringe: bool
    eyes_hidden: bool
    """The scan is shaped like a face only round the eyes, which may be under goggles or be holes."""

    @property
    def scan_from_head(self) -> Floats:
        return self.shape.scan_from_head


def fit_head(surface: Surface) -> Detection | None:
    """The face in a surface in metres, in any pose; None if nothing in it is shaped like one."""
    views = [FrontView.of(surface, each, _ROUGH_PIXEL) for each in likely_poses(surface)]
    whole = _best_shape(views, average_face())
    fit = None if whole is None else _with_colours(surface, whole, eyes_hidden=False)
    if fit is not None and (fit.eye_shifts or fit.shape.likeness >= CLEAR_LIKENESS):
        return fit
    rest = _best_shape(views, average_face().without_eyes())
    if rest is None:
        return fit
    if whole is None or rest.likeness > whole.likeness + _GAIN_WITHOUT_EYES:
        return _with_colours(surface, rest, eyes_hidden=True)
    return fit


def _best_shape(views: list[FrontView], face: AverageFace) -> FaceFit | None:
    """A rough fit to every view, and then a fine one where the best of those lies, if that is a face."""
    if not views:
        return None
    rough = max((fit_face(view, face.thinned(5), guess()) for view in views), key=lambda fit: fit.likeness)
    view = FrontView.of(views[0].surface, rough.scan_from_head, _FINE_PIXEL)
    shape = min((fit_face(view, face, each) for each in _EXPRESSIONS), key=lambda fit: fit.cost)
    return shape if shape.is_face else None


def _with_colours(surface: Surface, shape: FaceFit, eyes_hidden: bool) -> Detection:
    view = FrontView.of(surface, shape.scan_from_head, _COLOUR_PIXEL)
    in_head = apply(inverse(shape.scan_from_head), shape.landmarks)
    fringe = fringe_of(view)
    # The rim of a cover, or of a hole, could pass for an eye.
    shifts = [None if eyes_hidden else eye_shift(view, in_head[corners].mean(axis=0), fringe) for corners in EYES]
    seen = [shift for shift in shifts if shift is not None]
    for corners, shift in zip(EYES, shifts, strict=True):
        if shift is not None:
            in_head[corners] += shift
        elif seen:  # The fitted face is symmetric, so both its eyes are too high or too low alike.
            in_head[corners, 1] += seen[0][1]
    rise = mouth_rise(view, in_head[_MOUTH])
    in_head[_MOUTH, 1] += rise or 0.0
    hairline = hairline_height(view)
    if hairline is not None:
        in_head[_HAIRLINE, 1] = hairline
    depths = view.sampled(view.points[..., 2], in_head)
    if abs(depths[_HAIRLINE] - in_head[_HAIRLINE, 2]) < _HAIRLINE_DEPTH_ERROR:
        in_head[_HAIRLINE, 2] = depths[_HAIRLINE]  # the fitted face ends below it, and only guesses its depth
    points = _on_skin(surface, apply(shape.scan_from_head, in_head), shape.scan_from_head[:3, 2])
    eye_shifts = tuple(float(np.linalg.norm(shift)) for shift in seen)
    return Detection(points, shape, eye_shifts, rise, hairline is not None, bool(fringe.any()), eyes_hidden)


def _on_skin(surface: Surface, points: Floats, outwards: Floats) -> Floats:
    """Each point on the skin just before or behind it; or else on what covers it; or else on the nearest vertex."""
    placed = np.full_like(points, np.nan)
    for before, behind in (_UNDER_LASHES, _ON_A_COVER):
        starts = points + before * outwards
        ranges = surface.ranges(starts, -outwards)
        is_found = np.isnan(placed[:, 0]) & (ranges < before + behind)
        placed[is_found] = starts[is_found] - ranges[is_found, None] * outwards
    for at in np.flatnonzero(np.isnan(placed[:, 0])):
        placed[at] = surface.vertices[np.square(surface.vertices - points[at]).sum(axis=1).argmin()]
    return placed
