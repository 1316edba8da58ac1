"""From a tracked handpiece to the spot on the skin: its tip, its beam, and the capture volume's place in the scan."""

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d, minimum_filter1d

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.checks import as_numbers
from twin.geometry.frames import apply, unit
from twin.geometry.surface import Surface
from twin.learning.take import Take

Vector = tuple[float, float, float]

LONGEST_TIP = 0.5  # m from the markers
FARTHEST_SPOT = 0.15  # m from the tip
MOST_TOUCH_ERROR = 0.005  # m RMS
LEAST_TOUCH_SPREAD = 0.01  # m RMS of the landmarks from their best line
# A touch is the tip staying within this many metres for this many seconds.
STILL = 0.002
HOLD = 0.5
_MOST_CHOICES = 20_000  # ways to pick the touches among the rests, each of which is fitted


@dataclass(frozen=True)
class TrackedHandpiece:
    """A handpiece that a motion-capture system tracks as a rigid body.

    The `tip`, in metres, and the `beam`'s direction from it are in that body's frame. With no beam, the tip is the
    spot itself, and the beam may be along the body's z, as a tool's is.
    """

    tip: Vector = (0.0, 0.0, 0.0)
    beam: Vector | None = None

    def __post_init__(self) -> None:
        if np.linalg.norm(as_numbers(self.tip, "--tip")) > LONGEST_TIP:
            raise InputError(
                f"--tip is more than {LONGEST_TIP * 1000:.0f} mm from the markers. Give it in millimetres."
            )
        if self.beam is not None and not as_numbers(self.beam, "--beam").any():
            raise InputError(
                "--beam has no direction. Give the body's axis along which the light leaves, such as 0 0 1."
            )

    def tips(self, positions: Floats, rotations: Floats | None) -> Floats:
        """The (n, 3) path of the tip, from the body's (n, 3) positions and (n, 3, 3) rotations."""
        return positions + _turned(self.tip, rotations, "--tip") if any(self.tip) else positions

    def beams(self, rotations: Floats) -> Floats:
        """The (n, 3) directions of the beam, in the capture frame. With no `beam`, those of the body's z."""
        return unit(rotations @ np.array(self.beam or (0.0, 0.0, 1.0)))

    def spots(self, positions: Floats, rotations: Floats | None, scan_from_capture: Floats, skin: Surface) -> Floats:
        """The (n, 3) path of the spot, in the scan frame. It has a gap wherever the beam misses the face."""
        tips = apply(scan_from_capture, self.tips(positions, rotations))
        if self.beam is None:
            return tips
        directions = _turned(self.beam, rotations, "--beam") @ scan_from_capture[:3, :3].T / np.linalg.norm(self.beam)
        spots = np.full_like(tips, np.nan)
        seen = np.isfinite(tips + directions).all(axis=1)
        # A tip that presses on the skin is just under the scan, so the ray starts a little behind it.
        spots[seen] = skin.cast(tips[seen] - 2 * MOST_TOUCH_ERROR * directions[seen], directions[seen])[0]
        in_range = np.linalg.norm(spots - tips, axis=1, keepdims=True) < FARTHEST_SPOT
        return np.where(in_range, spots, np.nan)


def _turned(vector: Vector, rotations: Floats | None, flag: str) -> Floats:
    if rotations is None:
        raise InputError(f"{flag} needs a rigid body, and this track has no rotations. Name one with --body.")
    return np.asarray(rotations @ np.array(vector))


def fit_alignment(touched: Floats, landmarks: Floats) -> tuple[Floats, float]:
    """`scan_from_capture` that best takes (k, 3) touched points to the landmarks, and its RMS error in metres."""
    if _in_a_line(landmarks):
        raise InputError(
            "an alignment needs three or more landmarks that are not in a line. Touch one at each side too."
        )
    scan_from_capture, error = _rigid_fit(touched, landmarks)
    if error > MOST_TOUCH_ERROR:
        raise InputError(
            f"the touches miss the scan's landmarks by {error * 1e3:.1f} mm RMS, over {MOST_TOUCH_ERROR * 1e3:.0f}. "
            "Check their names, their order, their unit and --tip. Left and right are the subject's."
        )
    return scan_from_capture, error


def _in_a_line(points: Floats) -> bool:
    if len(points) <= 2:
        return True
    _, across, _ = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(across <= LEAST_TOUCH_SPREAD * np.sqrt(len(points)))


def _rigid_fit(source: Floats, target: Floats) -> tuple[Floats, float]:
    """`target_from_source` by Kabsch's algorithm, and its RMS error."""
    left, _, right = np.linalg.svd((target - target.mean(axis=0)).T @ (source - source.mean(axis=0)))
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    target_from_source = np.eye(4)
    target_from_source[:3, :3] = left @ right
    target_from_source[:3, 3] = target.mean(axis=0) - left @ right @ source.mean(axis=0)
    misses = apply(target_from_source, source) - target
    return target_from_source, float(np.sqrt(np.vecdot(misses, misses).mean()))


def find_touches(tips: Take, landmarks: Floats) -> Floats:
    """The (k, 3) places, in order, at which the tip was held on the (k, 3) landmarks. Other rests are passed over."""
    rests = _rests(tips)
    if len(rests) < len(landmarks) or comb(len(rests), len(landmarks)) > _MOST_CHOICES:
        raise InputError(
            f"there are {len(landmarks)} landmarks to touch, and the number of rests is {len(rests)}. "
            "Hold the tip still on each for a second, and keep it moving between them."
        )
    choices = (rests[list(choice)] for choice in combinations(range(len(rests)), len(landmarks)))
    return min(choices, key=lambda touched: _rigid_fit(touched, landmarks)[1])


def _rests(tips: Take) -> Floats:
    window = max(round(HOLD / tips.usual_step), 3)
    sway = maximum_filter1d(tips.points, window, axis=0) - minimum_filter1d(tips.points, window, axis=0)
    is_still = np.linalg.norm(sway, axis=1) < 2 * STILL
    runs = find_objects(label(is_still)[0])
    return np.reshape([np.median(tips.points[run], axis=0) for run in runs], (-1, 3))
