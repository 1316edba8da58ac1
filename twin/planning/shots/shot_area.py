"""Where on one piece of a region a shot may be planned."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.face.aim import aim
from twin.face.face import Face
from twin.face.regions.access import nozzle_room
from twin.face.regions.chart import STEP
from twin.face.regions.region import Region
from twin.geometry.frames import unit
from twin.planning.path.tool_field import ToolField
from twin.robot.envelope import Envelope, Reserves
from twin.settings.cell import Cell
from twin.settings.scenario import Scenario

_MOST_DETOUR = 1.3  # of a spot's radius: the farthest that a shot may pull the path aside
_SPARE = 0.00005  # metres kept in hand for what a millimetre's grid cannot resolve
_PAST_A_SEAM = 0.6  # of a spot's radius, by which a shot may stray onto a neighbour, so that a seam repels none
_GRID_STRICTNESS = 1.3  # times a plan's reserves on the grid, so that a place between its cells passes too
_GATE_STRICTNESS = 0.5
_ERRORS_OF_AIM = 0.0006 * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])  # m across the beam, the exact one first
_LEAP = 0.0009  # m of a margin: more than such an error costs on smooth skin
_PLACES_TRIED = 20
_STEPS_TO_EDGE = 9


class ShotArea:
    """The places on a region's chart at which a shot keeps every limit, and is near enough to the tool's `path`.

    `slack` is a field on the chart: about the metres to the edge of those places. With no `path`, one will be drawn
    through the shots. `neighbours` are the regions that share their shots with this one.
    """

    def __init__(
        self, face: Face, tool_field: ToolField, path: Floats, scenario: Scenario, neighbours: Sequence[Region] = ()
    ) -> None:
        self.tool_field = tool_field
        self.chart = tool_field.region.chart
        self._face = face
        self._scenario = scenario
        self._path = cKDTree(path)
        own = self.chart.cells_in(tool_field.region.shape.buffer(STEP / 2))
        self.slack = self._slack_over(own | self._past_seams(neighbours))
        self._slope = np.stack([ndimage.sobel(self.slack, axis) for axis in (1, 0)], axis=-1)
        self._cells = self.chart.grid[own & (self.slack > 0)]
        self._nearest_cell = cKDTree(self._cells)

    @property
    def places(self) -> Floats:
        """(n, 3) skin, a millimetre apart, at which a shot is allowed."""
        return self.tool_field.aims(self._cells)[0]

    def at_spots(self, flat: Floats) -> Floats:
        """(n, 4, 4) poses of the tool over (n, 2) chart coordinates, each moved down the beam to the skin."""
        skin, outwards = self.tool_field.aims(flat)
        poses = self.tool_field.poses(skin, outwards)
        poses[:, :3, 3] = skin
        return poses

    def slack_at(self, flat: Floats) -> tuple[Floats, Floats]:
        """(n,) slack, and the (n, 3) direction in which it grows."""
        inwards = self.chart.read(self._slope, flat) @ self.chart.scan_from_chart[:3, :2].T
        return self.chart.read(self.slack, flat), unit(inwards)

    def allowed_near(self, flat: Floats) -> Floats:
        """The points, with each that is not allowed moved to the edge of what is."""
        astray = self.chart.read(self.slack, flat) < 0
        if not astray.any():
            return flat
        inside = self._cells[self._nearest_cell.query(flat[astray])[1]]
        steps = flat[astray] + np.linspace(0, 1, _STEPS_TO_EDGE)[:, None, None] * (inside - flat[astray])
        allowed = self.chart.read(self.slack, steps.reshape(-1, 2)).reshape(_STEPS_TO_EDGE, -1) >= 0
        moved = flat.copy()
        moved[astray] = steps[allowed.argmax(axis=0), np.arange(len(inside))]
        return moved

    def checked(self, flat: Floats) -> tuple[Floats, Floats]:
        """The shots, each that fails the exact checks at the nearest of the `places` that passes; and their poses."""
        flat = flat.copy()
        if len(failing := np.flatnonzero(~self._allows(flat))):
            tried = min(_PLACES_TRIED, len(self._cells))
            nearest = np.reshape(self._nearest_cell.query(flat[failing], tried)[1], (-1, tried))
            passing = self._allows(self._cells[nearest.ravel()]).reshape(nearest.shape).argmax(axis=1)
            flat[failing] = self._cells[nearest[np.arange(len(failing)), passing]]
        poses = self.tool_field.poses(*self.tool_field.aims(flat))
        poses[:, :3, 3] = aim(self._face.shielded, poses).spots
        return flat, poses

    def _allows(self, flat: Floats) -> Mask:
        poses = self.tool_field.poses(*self.tool_field.aims(flat))
        return may_fire(poses, self._face, self.tool_field.region, self._scenario)

    def _past_seams(self, neighbours: Sequence[Region]) -> Mask:
        beside = self.chart.cells_in(
            self.tool_field.region.shape.buffer(STEP + _PAST_A_SEAM * self._scenario.laser.radius)
        )
        skin = self.chart.lift(self.chart.grid[beside])
        held = np.zeros(len(skin), bool)
        for neighbour in neighbours:
            held |= neighbour.beyond_edge(skin, STEP) < STEP / 2
        beside[beside] = held
        return beside

    def _slack_over(self, cells: Mask) -> Floats:
        skin, outwards = self.tool_field.aims(self.chart.grid[cells])
        poses = self.tool_field.poses(skin, outwards)
        sound, room = _limits(poses, self._face, self.tool_field.region, self._scenario, _GRID_STRICTNESS)
        detours = self._path.query(skin)[0] if self._path.n else 0.0
        detour_left = _MOST_DETOUR * self._scenario.laser.spot.disc.radius - detours
        slack = np.full(cells.shape, -STEP)
        slack[cells] = np.fmax(np.minimum(room - _SPARE, detour_left), -STEP)
        usable = cells.copy()
        usable[cells] = sound & np.isfinite(room)
        to_unusable = STEP * (np.asarray(ndimage.distance_transform_edt(usable)) - 1)
        return np.asarray(np.minimum(slack, to_unusable))


def may_fire(poses: Floats, face: Face, region: Region, cell: Cell) -> Mask:
    """Whether a shot from each of the (n, 4, 4) poses keeps a plan's margins, standoff and incidence.

    Beside an edge or a crease those change at a leap, so a shot that is aimed a little off must pass the gate too.
    """
    astray = np.repeat(poses[None], len(_ERRORS_OF_AIM), axis=0)
    astray[..., :3, 3] += (poses[:, :3, :2] @ _ERRORS_OF_AIM.T).transpose(2, 0, 1)
    is_exact = np.arange(astray[..., 0, 0].size) < len(poses)
    sound, room = _limits(astray.reshape(-1, 4, 4), face, region, cell, np.where(is_exact, 1, _GATE_STRICTNESS))
    return np.asarray((sound & (room >= np.where(is_exact, 0, -_LEAP))).reshape(len(astray), -1).all(axis=0))


def _limits(poses: Floats, face: Face, region: Region, cell: Cell, strictness: Floats | float) -> tuple[Mask, Floats]:
    """Whether standoff and incidence hold with room for error, and the metres clear of the margins."""
    aims = aim(face.shielded, poses)
    envelope = Envelope.of(cell)
    is_square = aims.incidences < _stricter(envelope.incidence, strictness)
    at_standoff = np.abs(aims.standoffs - cell.tool.standoff) < _stricter(envelope.standoff_error, strictness)
    room = face.room_of(poses, aims, cell.laser.spot, region.name)
    of_nozzle = nozzle_room(face.obstacle, np.nan_to_num(aims.spots), -poses[:, :3, 2], cell)
    return is_square & at_standoff, np.minimum(room, of_nozzle)


def _stricter(limit: Reserves, strictness: Floats | float) -> Floats | float:
    return limit.verdict - strictness * (limit.verdict - limit.plan)
