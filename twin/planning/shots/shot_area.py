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
from twin.settings.regions import PAPER_REGIONS, WHOLE_FACE
from twin.settings.scenario import Scenario

_MOST_DETOUR = 0.9  # of a spot's radius: the farthest that a shot may pull the path aside
_SPARE = 0.00015  # metres kept in hand for what a millimetre's grid cannot resolve
# A whole face is treated right up to its margins, and has shots enough to replace one that fails the exact check.
_SPARE_ON_A_WHOLE_FACE = 0.00003
_PAST_A_SEAM = 0.003  # m that a shot may stray onto a neighbour, so that a seam repels none
_GRID_STRICTNESS = 1.3  # times a plan's reserves on the grid, so that a place between its cells passes too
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
        own = self.chart.cells_in(tool_field.region.shape)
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

    def to_path(self, spots: Floats) -> Floats:
        """(n, 3) from each spot to the nearest point of the path."""
        if not self._path.n:
            return np.zeros_like(spots)
        return np.asarray(self._path.data[self._path.query(spots)[1]] - spots)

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

    def checked(self, flat: Floats) -> tuple[Mask, Floats]:
        """Which shots pass the exact checks of margins, standoff and incidence, and the tool's pose at each spot."""
        poses = self.tool_field.poses(*self.tool_field.aims(flat))
        sound, room, spots = self._limits(poses)
        poses[:, :3, 3] = spots
        return sound & (room >= 0), poses

    def _past_seams(self, neighbours: Sequence[Region]) -> Mask:
        beside = self.chart.cells_in(self.tool_field.region.shape.buffer(_PAST_A_SEAM))
        skin = self.chart.lift(self.chart.grid[beside])
        held = np.zeros(len(skin), bool)
        for neighbour in neighbours:
            held |= neighbour.beyond_edge(skin, STEP) < STEP / 2
        beside[beside] = held
        return beside

    def _slack_over(self, cells: Mask) -> Floats:
        skin, outwards = self.tool_field.aims(self.chart.grid[cells])
        sound, room, _ = self._limits(self.tool_field.poses(skin, outwards), _GRID_STRICTNESS)
        detour_left = _MOST_DETOUR * self._scenario.laser.radius - np.linalg.norm(self.to_path(skin), axis=1)
        is_whole_face = self._scenario.asked_as(self.tool_field.region.name) == WHOLE_FACE
        spare = _SPARE_ON_A_WHOLE_FACE if is_whole_face else _SPARE
        slack = np.full(cells.shape, -STEP)
        slack[cells] = np.fmax(np.minimum(room - spare, detour_left), -STEP)
        usable = cells.copy()
        usable[cells] = sound & np.isfinite(room)
        to_unusable = STEP * (np.asarray(ndimage.distance_transform_edt(usable)) - 1)
        return np.asarray(np.minimum(slack, to_unusable))

    def _limits(self, poses: Floats, strictness: float = 1.0) -> tuple[Mask, Floats, Floats]:
        """Whether standoff and incidence hold with room for error, the metres clear of the margins, and the spots."""
        tool = self._scenario.tool
        aims = aim(self._face.shielded, poses)
        envelope = Envelope.of(self._scenario)
        is_square = aims.incidences < _stricter(envelope.incidence, strictness)
        at_standoff = np.abs(aims.standoffs - tool.standoff) < _stricter(envelope.standoff_error, strictness)
        region = self.tool_field.region
        room = self._face.room_of(poses, aims, self._scenario.laser.spot, region.name)
        if region.name not in PAPER_REGIONS:
            room = np.minimum(
                room, nozzle_room(self._face.obstacle, np.nan_to_num(aims.spots), -poses[:, :3, 2], self._scenario)
            )
        return is_square & at_standoff, room, aims.spots


def _stricter(limit: Reserves, strictness: float) -> float:
    return limit.verdict - strictness * (limit.verdict - limit.plan)
