"""Where features lie on an average adult face, and their warp onto a subject's.

Figures are millimetres in the head's frame: x to the subject's left, y up, z out of the face. Left-hand shapes are
mirrored for the right.
"""

import numpy as np

from twin.arrays import Floats
from twin.face.landmarks.points import Landmarks
from twin.geometry.frames import apply, unit
from twin.geometry.surface import Surface
from twin.geometry.thin_plate import register
from twin.settings.regions import both_sides, millimetres, mirrored

LANDMARKS = millimetres(
    (44.5, 0, 0), (18, -2, 5), (-18, -2, 5), (-44.5, 0, 0), (0, -33, 42),
    (25, -70, 11), (-25, -70, 11), (0, -110, 10), (0, 74, 10),
)  # fmt: skip
_BROW = millimetres((9, 8, 18), (9, 20, 20), (22, 24, 19), (40, 25, 12), (54, 18, -3), (58, 8, -10), (35, 8, 12))
FEATURES = {
    "brow_left": _BROW,
    "brow_right": mirrored(_BROW),
    "lips": both_sides(
        millimetres((0, -59, 26), (8, -58, 25), (20, -62, 17), (28, -70, 9), (20, -79, 13), (0, -82, 21))
    ),
    "nostrils": both_sides(
        millimetres((0, -31, 42), (13, -29, 27), (19, -34, 15), (19, -44, 15), (10, -49, 20), (0, -49, 25))
    ),
}
_HAIR = millimetres((0, 74, 10), (25, 74, 5), (45, 71, -9), (57, 58, -22), (65, 36, -32), (71, 10, -43), (72, -25, -52))
HAIRLINE = np.vstack([mirrored(_HAIR[:0:-1]), _HAIR])  # from the right sideburn over the forehead to the left
# All that counts as the face: from a little past the hairline, down before the ears, and along the jaw.
FACE = both_sides(
    millimetres(
        (0, 76, 9), (40, 74, -2), (59, 68, -24), (68, 40, -38), (72, 10, -46), (73, -14, -48), (71, -35, -46),
        (67, -60, -44), (59, -85, -38), (46, -103, -22), (22, -115, -4), (0, -115, 5),
    )
)  # fmt: skip
HEAD_CENTRE = millimetres((0, -15, -75))[0]
_CHEEKBONE = millimetres((30, -28, 10), (42, -28, 5), (50, -22, -3), (36, -40, 8))
BARE_SKIN = np.vstack(
    [_CHEEKBONE, mirrored(_CHEEKBONE), millimetres((0, -12, 28))]
)  # under no beard or fringe, as a rule


def size_of(landmarks: Landmarks) -> float:
    """A subject's size over the template's."""
    return float(landmarks.eye_width / (2 * LANDMARKS[0, 0]))


class Fitting:
    """Takes template points to one subject's scan."""

    def __init__(self, surface: Surface, landmarks: Landmarks) -> None:
        self._surface = surface
        self._scan_from_head = landmarks.scan_from_head
        self._size = size_of(landmarks)
        self._mouth_level = float(landmarks.in_head[5:7, 1].mean())
        # Seen from the front: with depth included, a long nose would drag the cheeks forward.
        flat = np.array([1.0, 1.0, 0.0])
        self._warp = register(LANDMARKS * flat, landmarks.in_head * flat, smoothing=0.0)

    def in_head(self, points: Floats) -> Floats:
        """Where the template's points are expected, in the subject's head frame."""
        warped = self._warp(points * np.array([1.0, 1.0, 0.0]))
        return np.column_stack([warped[:, :2], points[:, 2] * self._size])

    def from_the_front(self, in_head: Floats) -> Floats:
        """The skin straight behind or before each point, in the scan frame."""
        return self._on_skin(in_head, np.array([[0.0, 0.0, 1.0]]))

    def from_around(self, in_head: Floats) -> Floats:
        """The skin on the line from the head's axis through each point, in the scan frame.

        The line is level, but for the chin, which it would only graze.
        """
        axis = np.tile(HEAD_CENTRE * self._size, (len(in_head), 1))
        axis[:, 1] = np.maximum(in_head[:, 1], self._mouth_level)
        return self._on_skin(in_head, unit(in_head - axis))

    def _on_skin(self, in_head: Floats, outwards: Floats) -> Floats:
        expected = apply(self._scan_from_head, in_head)
        ways = outwards @ self._scan_from_head[:3, :3].T
        hits, _ = self._surface.cast(expected + 0.04 * ways, -ways)
        # Through a hole, or past the edge of an open scan, the template's own guess is all there is.
        found = np.linalg.norm(hits - expected, axis=1) < 0.035
        return np.where(found[:, None], hits, expected)
