"""The living subject: the scan as it really is at each moment, with what is worn on it and what lies on it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, cKDTree

from twin.arrays import Floats, Ints
from twin.face.eyewear import eyewear_on
from twin.face.face import Face, obstacle_of
from twin.geometry.frames import apply, fit_plane, poses_along, unit
from twin.geometry.surface import Surface
from twin.truth.shapes import moves_of
from twin.truth.values import FingerTruth, Truth

FINGER_RADIUS = 0.008
FINGER_LENGTH = 0.06
_NO_MOVE = 2e-5  # m


class Part(IntEnum):
    """What a ray ends on."""

    NOTHING = -1
    SKIN = 0
    EYEWEAR = 1
    FINGER = 2


class SubjectState(NamedTuple):
    """What the subject is doing at one moment. The weight of each expression, and whether each finger is there."""

    weights: tuple[float, ...]
    fingers: tuple[bool, ...]


class Landing(NamedTuple):
    """Where (n,) rays end: on which `parts`, and at which (n, 3) `points`, which are NaN for a miss.

    `on_scan` is where that same skin lies on the scan. For anything but skin it is the point itself.
    """

    parts: Ints
    points: Floats
    on_scan: Floats


@dataclass(frozen=True, eq=False)
class Posed:
    """The subject at one moment, in the scan frame.

    Its skin is in `pieces`, each of which has all the vertices of the `scan`, moved, and some of its triangles.
    """

    scan: Surface
    pieces: tuple[Surface, ...]
    others: dict[Part, Surface]

    def ranges(self, origins: Floats, directions: Floats) -> Floats:
        """As `Surface.ranges`."""
        return reduce(np.minimum, (part.ranges(origins, directions) for part in (*self.pieces, *self.others.values())))

    @cached_property
    def joined(self) -> Surface:
        """All of it as one surface, whose index repays itself over many rays."""
        return reduce(Surface.joined, (*self.pieces, *self.others.values()))

    @cached_property
    def obstacle(self) -> cKDTree:
        """Samples of all of it, for distances."""
        return obstacle_of(self.joined.part(self.joined.faces))

    def land(self, origins: Floats, directions: Floats) -> Landing:
        ranges = np.full(len(directions), np.inf)
        parts = np.full(len(directions), Part.NOTHING)
        moved = np.zeros(directions.shape)
        for part, surface in (*((Part.SKIN, piece) for piece in self.pieces), *self.others.items()):
            to_part, moves = self._met(surface, part, origins, directions)
            nearer = to_part < ranges
            ranges[nearer] = to_part[nearer]
            parts[nearer] = part
            moved[nearer] = 0 if moves is None else moves[nearer]
        points = origins + np.where(np.isfinite(ranges), ranges, np.nan)[:, None] * directions
        return Landing(parts, points, points - moved)

    def _met(self, surface: Surface, part: Part, origins: Floats, directions: Floats) -> tuple[Floats, Floats | None]:
        """The ranges, and for skin that is not the scan's, how far it has moved there."""
        if part != Part.SKIN or surface.vertices is self.scan.vertices:
            return surface.ranges(origins, directions), None
        ranges, triangles, shares = surface.triangles_hit(origins, directions)
        corners = surface.faces[triangles]
        return ranges, (shares[:, None] @ (surface.vertices[corners] - self.scan.vertices[corners]))[:, 0]


class LivingSubject:
    """The person on the couch, as the truth shapes them.

    Times are on the truth file's clock, which starts with the run.
    """

    def __init__(self, face: Face, truth: Truth) -> None:
        self._face = face
        self._expressions = truth.expression
        self._fingers = truth.finger
        subject = truth.subject
        worn = subject.eyewear or face.eyewear.kind
        wears_as_believed = worn == face.eyewear.kind and not any(subject.eyewear_shift)
        self.is_as_believed = wears_as_believed and not (subject.shape or truth.expression or truth.finger)
        self._at_rest = face.surface if wears_as_believed else face.eyewear.bared(face.surface)
        self._eyewear = None
        if worn != "none":
            same = worn == face.eyewear.kind
            eyewear = (face.eyewear if same else eyewear_on(self._at_rest, face.landmarks, worn)).surface
            shift = face.scan_from_head[:3, :3] @ subject.eyewear_shift
            self._eyewear = eyewear if wears_as_believed else _moved(eyewear, shift)
        if subject.shape:
            self._at_rest = _moved(self._at_rest, moves_of(subject.shape, face))
        self._moves = [moves_of(expression.shape, face) for expression in truth.expression]
        for moves in self._moves:
            moves[np.abs(moves).max(axis=1) < _NO_MOVE] = 0
        self._finger_surfaces = [_finger(finger, self._at_rest, face) for finger in truth.finger]
        self.__setstate__({})

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves the cache of poses behind, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "posed"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.posed = lru_cache(maxsize=8)(self._posed)

    @property
    def resting(self) -> SubjectState:
        """With no expression and no finger."""
        return SubjectState((0.0,) * len(self._expressions), (False,) * len(self._fingers))

    def state(self, time: float) -> SubjectState:
        weights = tuple(expression.weight(time) for expression in self._expressions)
        return SubjectState(weights, tuple(finger.at <= time < finger.at + finger.lasts for finger in self._fingers))

    def at(self, time: float) -> Posed:
        return self.posed(self.state(time))

    def expressed(self, point: Floats, time: float) -> Floats:
        """(3,) metres by which the expressions have moved the skin at a point of the scan."""
        if not self._moves:
            return np.zeros(3)
        vertex = np.square(self._face.surface.vertices - point).sum(axis=1).argmin()
        return np.asarray(np.dot(self.state(time).weights, [moves[vertex] for moves in self._moves]))

    @cached_property
    def _pieces(self) -> tuple[Surface, Surface]:
        """What the expressions move, and the rest, whose index need not be built again for each frame."""
        rest = self._at_rest
        moves = np.any(self._moves, axis=(0, 2))[rest.faces].any(axis=1)
        return Surface(rest.vertices, rest.faces[moves]), Surface(rest.vertices, rest.faces[~moves])

    def _posed(self, state: SubjectState) -> Posed:
        pieces: tuple[Surface, ...] = (self._at_rest,)
        if any(state.weights):
            moving, still = self._pieces
            pieces = (_moved(moving, np.tensordot(state.weights, self._moves, 1)), still)
            pieces = tuple(piece for piece in pieces if len(piece.faces))
        others = {} if self._eyewear is None else {Part.EYEWEAR: self._eyewear}
        if fingers := [finger for finger, there in zip(self._finger_surfaces, state.fingers, strict=True) if there]:
            others[Part.FINGER] = reduce(Surface.joined, fingers)
        return Posed(self._face.surface, pieces, others)


def _moved(surface: Surface, moves: Floats) -> Surface:
    return replace(surface, vertices=surface.vertices + moves)


def _finger(finger: FingerTruth, skin: Surface, face: Face) -> Surface:
    """A rod with round ends. Its middle lies on the skin, and it runs along the head's y as nearly as the skin lets."""
    point = np.array(finger.point)
    apart = np.linalg.norm(skin.vertices - point, axis=1)
    around = skin.vertices[apart <= max(FINGER_RADIUS, np.partition(apart, 8)[8])]
    normal = fit_plane(around, point - face.centre)[:3, 2]
    up = face.scan_from_head[:3, 1]
    scan_from_finger = poses_along(point + FINGER_RADIUS * normal, unit(up - (up @ normal) * normal), normal)
    turn, rise = np.meshgrid(np.linspace(0, 2 * np.pi, 16, endpoint=False), np.linspace(0, 1.4, 5))
    tip = FINGER_RADIUS * np.stack([np.cos(turn) * np.cos(rise), np.sin(turn) * np.cos(rise), np.sin(rise)], axis=-1)
    tip = tip.reshape(-1, 3)
    tip[:, 2] += FINGER_LENGTH / 2 - FINGER_RADIUS
    vertices = np.vstack([tip, -tip])
    return Surface(apply(scan_from_finger, vertices), ConvexHull(vertices).simplices)
