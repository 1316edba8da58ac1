"""A quick model of a living subject: the moves of samples of its skin. That spares building each moved mesh."""

from functools import cached_property

import numpy as np

from twin.arrays import Floats, Ints
from twin.face.face import Face
from twin.geometry.surface import one_per_voxel
from twin.truth.shapes import Shape, moves_of
from twin.truth.subject import FINGER_LENGTH, FINGER_RADIUS
from twin.truth.values import Truth

_SPACING = 0.003  # m between samples
_FINGER_POINTS = 23  # along its axis, 2 mm apart


class SkinSamples:
    """Points on one face, with the move of each in any shape. What it has worked out once, it keeps."""

    def __init__(self, face: Face) -> None:
        self.face = face
        self._moves: dict[Shape, Floats] = {}

    @cached_property
    def _vertices(self) -> Ints:
        return one_per_voxel(self.face.surface.vertices, _SPACING)[0]

    @cached_property
    def points(self) -> Floats:
        """(n, 3) in the scan frame."""
        return np.asarray(self.face.surface.vertices[self._vertices])

    def moves(self, shape: Shape) -> Floats:
        """(n, 3) metres."""
        if shape not in self._moves:
            self._moves[shape] = moves_of(shape, self.face)[self._vertices]
        return self._moves[shape]


class SkinMotion:
    """The expressions and the fingers of one `Truth`. Times are on the truth's clock, and places in the scan frame."""

    def __init__(self, samples: SkinSamples, truth: Truth) -> None:
        self._samples = samples
        self._truth = truth
        half = FINGER_LENGTH / 2 - FINGER_RADIUS
        self._finger_axis = np.outer(np.linspace(-half, half, _FINGER_POINTS), samples.face.scan_from_head[:3, 1])

    def is_at_rest(self, time: float) -> bool:
        """Whether there is no expression and no finger."""
        return not self._fingers(time) and not any(expression.weight(time) for expression in self._truth.expression)

    def to_moved_skin(self, scan_from_tool: Floats, time: float, least_move: float) -> float:
        """Metres from the beam's axis to the nearest skin that has moved by more than `least_move`."""
        moves = self._moves(time)
        if moves is None:
            return np.inf
        has_moved = np.einsum("ij,ij->i", moves, moves) > least_move**2
        return _off_beam(self._samples.points[has_moved], scan_from_tool)

    def to_fingers(self, scan_from_tool: Floats, time: float) -> float:
        """Metres from the beam's axis to the nearest finger, which is taken as straight along the head's y."""
        axes = self._fingers(time)
        return _off_beam(np.vstack(axes), scan_from_tool) - FINGER_RADIUS if axes else np.inf

    def over_scan(self, scan_from_tool: Floats, time: float) -> Floats:
        """A pose, moved back with the skin that its beam hits to where that skin lies on the scan."""
        moves = self._moves(time)
        if moves is None:
            return scan_from_tool
        aperture = scan_from_tool[:3, 3]
        beam = scan_from_tool[:3, 2]
        distance = self._samples.face.surface.ranges(aperture, beam)[0]
        if not np.isfinite(distance):
            return scan_from_tool
        to_spot = self._samples.points + moves - (aperture + distance * beam)
        moved = scan_from_tool.copy()
        moved[:3, 3] -= moves[np.einsum("ij,ij->i", to_spot, to_spot).argmin()]
        return moved

    def _moves(self, time: float) -> Floats | None:
        """(n, 3) metres, or None while no expression is made."""
        made = [expression for expression in self._truth.expression if expression.weight(time)]
        moves = [expression.weight(time) * self._samples.moves(expression.shape) for expression in made]
        return sum(moves[1:], moves[0]) if moves else None

    def _fingers(self, time: float) -> list[Floats]:
        """Points along the axis of each finger that is there."""
        there = [finger for finger in self._truth.finger if finger.at <= time < finger.at + finger.lasts]
        return [finger.point + self._finger_axis for finger in there]


def _off_beam(points: Floats, scan_from_tool: Floats) -> float:
    """Metres from the beam's axis to the nearest of (n, 3) points."""
    across = (points - scan_from_tool[:3, 3]) @ scan_from_tool[:3, :2]
    return float(np.sqrt(np.einsum("ij,ij->i", across, across).min(initial=np.inf)))
