"""Where on a region a shot may be planned."""

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.dosing.ledger import PLANNING_DOUBT, Ledger
from twin.face.aim import aim
from twin.face.chart import STEP
from twin.face.face import Face
from twin.geometry.frames import unit
from twin.planning.hover import Hover
from twin.settings.scenario import Scenario

_LEASH = 0.9  # of a spot's radius: the farthest that a shot may pull the path aside
_SPARE = 0.00015  # metres kept in hand for what a millimetre's grid cannot resolve
# Metres by which spots may close up. A pulse that leaves 7 ms late lands 1 mm on along a path at 140 mm/s, and the
# errors of two rows that run opposite ways do not cancel. Shots are moved apart for it, but none is dropped for it.
_CROWDING_DOUBT = 0.001


class FiringGround:
    """`slack` is a field on the region's chart: about the metres to the edge of where a shot is allowed.

    `earlier` are the (m, 3) spots that other regions have had in this pass.
    """

    def __init__(self, face: Face, hover: Hover, path: Floats, scenario: Scenario, earlier: Floats) -> None:
        self.chart, self.radius = hover.region.chart, scenario.laser.radius
        self._face, self._scenario, self._earlier = face, scenario, earlier
        self._hover, self._path, self._on_path = hover, path, cKDTree(path)
        near = shapely.contains_xy(hover.region.shape, *self.chart.grid.transpose(2, 0, 1))
        skin, outwards = hover.aims(self.chart.grid[near])
        sound, room, _ = self._limits(hover.poses(skin, outwards), strictness=1.3)
        leash = _LEASH * self.radius - self._on_path.query(skin)[0]
        slack, usable = np.full(near.shape, -STEP), near.copy()
        slack[near], usable[near] = np.fmax(np.minimum(room - _SPARE, leash), -STEP), sound & np.isfinite(room)
        self.slack: Floats = np.minimum(slack, STEP * (np.asarray(ndimage.distance_transform_edt(usable)) - 1))
        self._slope = np.stack([ndimage.sobel(self.slack, axis) for axis in (1, 0)], axis=-1)
        self._cells = self.chart.grid[self.slack > 0]
        self._nearest_cell = cKDTree(self._cells)

    def within_reach(self, points: Floats) -> Mask:
        """Which of the (n, 3) points of skin an allowed shot could light."""
        return np.asarray(self._nearest_cell.query(self.chart.flatten(points))[0]) < self.radius

    def spots(self, flat: Floats) -> tuple[Floats, Floats]:
        """The (n, 3) spots at (n, 2) chart coordinates, and (n, 3, 2) axes across their beams."""
        skin, outwards = self._hover.aims(flat)
        return skin, self._hover.poses(skin, outwards)[:, :3, :2]

    def nearest_on_path(self, spots: Floats) -> Floats:
        nearest: Floats = self._path[self._on_path.query(spots)[1]]
        return nearest

    def slack_at(self, flat: Floats, axes: Floats) -> tuple[Floats, Floats]:
        """(n,) slack, and the (n, 2) direction along `axes` in which it grows."""
        inwards = self.chart.read(self._slope, flat) @ self.chart.scan_from_chart[:3, :2].T
        return self.chart.read(self.slack, flat), unit(np.einsum("ni,nij->nj", inwards, axes))

    def allowed_near(self, flat: Floats) -> Floats:
        """The points, with each that is not allowed moved to the edge of what is."""
        astray = self.chart.read(self.slack, flat) < 0
        if not astray.any():
            return flat
        inside = self._cells[self._nearest_cell.query(flat[astray])[1]]
        steps = flat[astray] + np.linspace(0, 1, 9)[:, None, None] * (inside - flat[astray])
        first = (self.chart.read(self.slack, steps.reshape(-1, 2)).reshape(9, -1) >= 0).argmax(axis=0)
        moved = flat.copy()
        moved[astray] = steps[first, np.arange(len(first))]
        return moved

    def uncrowded(self, flat: Floats) -> Floats:
        """The shots, with any two moved apart whose midpoint would get more pulses than it may."""
        spots, reach = self._hover.aims(flat)[0], self.radius + 1.2 * _CROWDING_DOUBT
        tree = cKDTree(spots)
        first, second = tree.query_pairs(2 * reach, output_type="ndarray").T
        half = (spots[second] - spots[first]) / 2
        length = np.linalg.norm(half, axis=1, keepdims=True)
        crowd = tree.query_ball_point(spots[first] + half, reach, return_length=True)
        push = (
            unit(half)
            * (reach - length)
            * ((crowd > self._scenario.safety.max_pulses) & (length[:, 0] > 0.7 * reach))[:, None]
        )
        np.subtract.at(spots, first, push)
        np.add.at(spots, second, push)
        return self.chart.flatten(spots)

    def permitted(self, flat: Floats) -> Floats:
        """Those of the shots that pass the exact checks of margins, standoff, incidence and dose."""
        poses = self._hover.poses(*self._hover.aims(flat))
        sound, room, poses[:, :3, 3] = self._limits(poses)
        ledger, kept = Ledger(self._scenario, PLANNING_DOUBT), []
        for spot in self._earlier:
            ledger.add(0.0, spot, 0)
        for index in np.flatnonzero(sound & (room >= 0)):
            if not ledger.exceeds(self._scenario.safety.max_pulses, poses[index], 0):
                ledger.add(0.0, poses[index], 0)
                kept.append(index)
        return flat[kept]

    def _limits(self, poses: Floats, strictness: float = 1.0) -> tuple[Mask, Floats, Floats]:
        """Whether standoff and incidence hold with room for error, the metres clear of the margins, and the spots."""
        face = self._face
        tool = self._scenario.tool
        spot = self._scenario.laser.spot
        aims = aim(face.shielded, poses)
        gaps = face.gaps(poses, aims, spot, beyond=spot.radius)
        room = np.minimum(gaps.eyes - face.eye_margin, gaps.others - face.margin)
        square = aims.incidences < tool.max_incidence * (1 - 0.05 * strictness)
        at_standoff = np.abs(aims.standoffs - tool.standoff) < (1 - 0.35 * strictness) * tool.standoff_tolerance
        return square & at_standoff, room, aims.spots
