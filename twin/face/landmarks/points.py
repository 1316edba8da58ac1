"""The nine landmarks that define a face, and the head's frame."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, poses_along, unit
from twin.geometry.surface import Surface

NAMES = (
    "eye_outer_left",
    "eye_inner_left",
    "eye_inner_right",
    "eye_outer_right",
    "nose_tip",
    "mouth_left",
    "mouth_right",
    "chin",
    "hairline",
)
EYES = ([0, 1], [3, 2])  # the rows of the outer and the inner corner: of the left eye, and of the right
EYE_WIDTHS = (0.06, 0.125)
MOST_OFF_SURFACE = 0.006


@dataclass(frozen=True, eq=False)
class Landmarks:
    """The nine points that define a face: (9, 3), in the order of `NAMES`, in the scan frame."""

    points: Floats

    @classmethod
    def named(cls, points: Mapping[str, ArrayLike]) -> "Landmarks":
        """From points in metres, refusing any set that is no face."""
        if missing := [name for name in NAMES if name not in points]:
            raise InputError(f"these landmarks are missing: {', '.join(missing)}. All nine are needed.")
        landmarks = cls(np.array([points[name] for name in NAMES], float))
        landmarks._check_size()
        landmarks._check_layout()
        return landmarks

    def __getitem__(self, name: str) -> Floats:
        point: Floats = self.points[NAMES.index(name)]
        return point

    @property
    def eye_width(self) -> float:
        """Metres between the outer eye corners."""
        return float(np.linalg.norm(self["eye_outer_left"] - self["eye_outer_right"]))

    @cached_property
    def scan_from_head(self) -> Floats:
        """Origin between the outer eye corners, x to the subject's left, y from chin to hairline, z out of the face."""
        up = unit(self["hairline"] - self["chin"])
        left = self["eye_outer_left"] - self["eye_outer_right"]
        left = left - (left @ up) * up
        return poses_along((self["eye_outer_left"] + self["eye_outer_right"]) / 2, np.cross(left, up), left)

    @cached_property
    def in_head(self) -> Floats:
        """(9, 3) in the head's frame."""
        return apply(inverse(self.scan_from_head), self.points)

    def _check_size(self) -> None:
        if not np.isfinite(self.points).all():
            raise InputError("a landmark has a coordinate that is not a finite number. Pick it again.")
        if not EYE_WIDTHS[0] <= self.eye_width <= EYE_WIDTHS[1]:
            raise InputError(
                f"the outer eye corners are {self.eye_width * 1e3:.4g} mm apart, and a face has "
                f"{EYE_WIDTHS[0] * 1e3:.0f} to {EYE_WIDTHS[1] * 1e3:.0f}. Check the unit (metres_per_unit, or --units)."
            )
        height = float(np.linalg.norm(self["hairline"] - self["chin"]))
        if not 1.3 <= height / self.eye_width <= 2.9:
            raise InputError(f"chin and hairline are {height * 1e3:.0f} mm apart, which is no face. Pick them again.")

    def _check_layout(self) -> None:
        x, y, z = (dict(zip(NAMES, axis, strict=True)) for axis in self.in_head.T)
        if not y["chin"] < min(y["mouth_left"], y["mouth_right"]) < y["nose_tip"] < 0 < y["hairline"]:
            raise InputError("the landmarks do not rise in the order chin, mouth, nose, eyes, hairline. Check names.")
        if z["nose_tip"] < 0.005:
            raise InputError(
                "the nose points into the head: left and right are swapped, or the scan is mirrored. "
                "Left and right are the subject's own."
            )
        if not 0 < x["eye_inner_left"] < x["eye_outer_left"] or not x["eye_outer_right"] < x["eye_inner_right"] < 0:
            raise InputError("the eye corners are out of order: left and right, or inner and outer, are swapped.")
        if x["mouth_left"] <= x["mouth_right"]:
            raise InputError("mouth_left and mouth_right are swapped. Left and right are the subject's own.")

    def only(self, names: Sequence[str]) -> Floats:
        """(n, 3), for names that a user gave."""
        for name in names:
            if name not in NAMES:
                raise InputError(f"there is no landmark {name!r}. Choose from {', '.join(NAMES)}.")
        return np.array([self[name] for name in names])

    def check_on(self, surface: Surface) -> None:
        """Refuse landmarks that were picked on another scan, or in another unit or frame."""
        gaps = surface.distance_from(self.points)
        if gaps.max() > MOST_OFF_SURFACE:
            how_far = f"{gaps.max() * 1e3:.0f} mm" if np.isfinite(gaps.max()) else "far"
            raise InputError(
                f"the landmark {NAMES[gaps.argmax()]} lies {how_far} off the scan's surface. "
                "Check that the landmarks were picked on this scan, in its unit and axes."
            )
