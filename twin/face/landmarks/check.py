"""Refuse landmarks that lie on a scan's skin but not on its face, since the eyes' keep-outs hang on them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks.average_face import LANDMARKS, AverageFace, average_face, guess
from twin.face.landmarks.face_fit import CLEAR_LIKENESS, FaceFit, fit_face
from twin.face.landmarks.points import EYES, NAMES, Landmarks
from twin.face.scan.front_view import FrontView
from twin.geometry.frames import apply, inverse, pose
from twin.geometry.surface import Surface

# Each feature's rows of the nine, and how far their middle may be from the fitted face's, seen from the front.
# The bounds hold the fit's own error and a person's. `python -m benchmarks.landmarks given` tries them.
FEATURES = {
    "left eye": (EYES[0], 0.011),
    "right eye": (EYES[1], 0.011),
    "nose tip": ([NAMES.index("nose_tip")], 0.018),
    "mouth": ([NAMES.index("mouth_left"), NAMES.index("mouth_right")], 0.018),
}
_ANCHORS = slice(0, NAMES.index("chin"))  # the chin and the hairline differ too much between people to set the pose
_PIXEL = 0.002
_REMEDY = "Pick them again with `twin landmarks`, on a scan that shows the brows, nose and cheeks at 5 mm or finer."


@dataclass(frozen=True, eq=False)
class LandmarkFit:
    """How a set of landmarks sits on a scan: the face that was fitted from there, and each feature's metres from it."""

    fit: FaceFit
    offsets: dict[str, float]

    @property
    def worst(self) -> tuple[str, float]:
        """The feature that is nearest to its bound, and its share of that bound."""
        shares = {name: offset / FEATURES[name][1] for name, offset in self.offsets.items()}
        name = max(shares, key=lambda each: shares[each])
        return name, shares[name]

    @property
    def fault(self) -> str | None:
        """Why the set is refused, if it is."""
        if not self.fit.is_face:
            return "the landmarks do not sit on a face: the scan is not shaped like eyes and a nose there."
        feature, share = self.worst
        if share <= 1:
            return None
        return (
            f"the landmarks do not sit on the face: they put the {feature} {self.offsets[feature] * 1e3:.0f} mm "
            f"from where the scan's shape shows it, and {FEATURES[feature][1] * 1e3:.0f} mm is allowed."
        )


def check_on_face(landmarks: Landmarks, surface: Surface) -> None:
    """Refuse a set unless the scan is shaped like a face there, with its eyes, nose and mouth where the set says."""
    whole = landmark_fit(landmarks, surface, average_face())
    if whole.fault is None:
        return
    eyes_may_be_hidden = whole.fit.likeness < CLEAR_LIKENESS
    if eyes_may_be_hidden and landmark_fit(landmarks, surface, average_face().without_eyes()).fault is None:
        return
    raise InputError(f"{whole.fault} {_REMEDY}")


def landmark_fit(landmarks: Landmarks, surface: Surface, face: AverageFace) -> LandmarkFit:
    """The face starts on the landmarks, and is then free to slide to wherever the scan's shape holds it."""
    scan_from_head, size = _similarity(LANDMARKS[_ANCHORS], landmarks.points[_ANCHORS])
    fit = fit_face(FrontView.of(surface, scan_from_head, _PIXEL), face.thinned(3), guess(size=size))
    head_from_scan = inverse(fit.scan_from_head)
    gaps = apply(head_from_scan, landmarks.points) - apply(head_from_scan, fit.landmarks)
    offsets = {name: float(np.linalg.norm(gaps[rows, :2].mean(axis=0))) for name, (rows, _) in FEATURES.items()}
    return LandmarkFit(fit, offsets)


def _similarity(source: Floats, target: Floats) -> tuple[Floats, float]:
    """The pose, and the scale before it, that best take one set of (n, 3) points to another."""
    size = float(np.sqrt(target.var(axis=0).sum() / source.var(axis=0).sum()))
    turn, *_ = Rotation.align_vectors(target - target.mean(axis=0), source - source.mean(axis=0))
    return pose(target.mean(axis=0) - turn.apply(size * source.mean(axis=0)), turn.as_rotvec()), size
