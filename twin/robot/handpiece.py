"""The handpiece and its camera, from the cell's one description: what is drawn, what is seen and what collides.

Everything is in metres in the tool frame, unless its name says `nozzle`. The nozzle's frame is the tool's but for
`tool.beam_offset`: its z is the nozzle's axis, not the beam.
"""

import math
from functools import cache, cached_property, reduce

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.geometry.frames import apply, inverse, pose, poses_along, unit
from twin.geometry.surface import Surface
from twin.robot.capsule import Capsule, enclosing, on_tool, widened
from twin.robot.solids import Solid, Z, lathe, rod, slab
from twin.settings.cell import Cell, ToolSettings
from twin.settings.table import Pose

_USUAL_CONE = 0.04  # m long, where no barrel_radius says otherwise
_SIDES = 64  # so many that the camera can hardly tell it from round
_THIN_SIDES = 24  # which do for a handpiece within these radii, in m:
_THIN_NOZZLE = 0.007
_THIN_BARREL = 0.0165
_MOUNT_DEPTH = 0.015  # m, of the plate on the flange
_MOST_DRAWN_FACES = 40_000
# The ball that holds the nozzle's flat end, in the nozzle's radii: how far back its centre is, and its own radius.
_END_BALL_BEHIND = 5.61 / 6.5
_END_BALL_RADIUS = 8.6 / 6.5
_MARGIN = 0.0005  # m round the barrel
_OUTLINE_STEP = 0.00002  # m between the points of the outline that the capsules are fitted to
_STRUT_RADIUS = 0.016
_CAMERA_CAPSULE = np.array([(0, -0.014, -0.01145), (0, 0.014, -0.01145)])  # in the camera's frame, as is the next
_BRACKET_END = np.array([0.00186, 0, -0.02493])
_BRACKET_ROOT_BESIDE = 0.012  # m from the nozzle's axis
_BRACKET_ROOT_BEHIND = 0.007  # m behind the bracket's end
_RAY_STEP = 1 / 220  # rad between the rays that find what the camera sees: two of its pixels
_NEAREST_SEEN = 0.05  # m of depth


class Handpiece:
    """The shape of all that the flange carries. Each part is worked out when it is first asked for."""

    def __init__(self, tool: ToolSettings, flange_from_camera: Pose) -> None:
        self.tool = tool
        self.flange_from_tool: Floats = np.array(tool.flange_from_tool, float)
        self._tool_from_flange = inverse(self.flange_from_tool)
        self.tool_from_camera: Floats = self._tool_from_flange @ np.array(flange_from_camera, float)
        self.nozzle_from_tool = beam_in_nozzle(tool)
        self.tool_from_nozzle = inverse(self.nozzle_from_tool)
        self.barrel_radius = tool.barrel_radius or tool.nozzle_radius + _USUAL_CONE * tool.nozzle_taper
        self._flare = self.barrel_radius - tool.nozzle_radius
        self._cone = self._flare / tool.nozzle_taper if self._flare else _USUAL_CONE
        if tool.mesh:
            self._length = -float(tool.mesh.vertices[:, 2].min())
        else:
            self._length = max(tool.length or -self._tool_from_flange[2, 3] - _MOUNT_DEPTH, tool.nozzle_length)

    def radius_at(self, behind: Floats) -> Floats:
        """The measured handpiece's radii, so many metres behind the aperture."""
        flare = self.tool.nozzle_taper * np.maximum(behind - self.tool.nozzle_length, 0)
        return np.asarray(self.tool.nozzle_radius + np.minimum(flare, self._flare))

    @cached_property
    def surface(self) -> Surface:
        """What the camera's rays can hit. The camera, its bracket and the plate lie behind its lens."""
        parts = (Surface(apply(self.tool_from_nozzle, solid.vertices), solid.faces) for solid in self._body())
        return reduce(Surface.joined, parts)

    @property
    def drawn(self) -> list[Solid]:
        """With the camera, its bracket and the plate on the flange."""
        body = self._body()
        if self.tool.mesh:
            coarse = Surface(body[0].vertices, body[0].faces).coarsened(_MOST_DRAWN_FACES)
            body = [Solid(coarse.vertices, coarse.faces, "white")]
        plate = lathe([(0.032, 0), (0.032, _MOUNT_DEPTH - 0.002), (0.03, _MOUNT_DEPTH)], "slate")
        root, end = self._bracket()
        bracket_length = np.linalg.norm(end - root) + 0.012
        bracket = slab((-0.003, -0.011, -0.004), (0.003, 0.011, bracket_length), 0.002, 0.001, "slate")
        struts = [
            rod(_STRUT_RADIUS, 0, float(np.linalg.norm(tip - foot)), "slate", unit(tip - foot), foot)
            for foot, tip in self._struts()
        ]
        return [
            *(solid.moved(self.tool_from_nozzle) for solid in body),
            plate.moved(self._tool_from_flange),
            bracket.moved(poses_along(root, end - root, Z)),
            *struts,
            *(solid.moved(self.tool_from_camera) for solid in _camera()),
        ]

    @cached_property
    def capsules(self) -> tuple[Capsule, ...]:
        """Together they enclose all that is drawn."""
        plate = apply(self._tool_from_flange, np.array([(0, 0, -0.005), (0, 0, 0.001)]))
        camera = apply(self.tool_from_camera, _CAMERA_CAPSULE)
        return (
            on_tool(plate[0], plate[1], 0.035, "mount"),
            on_tool(*self._bracket(), 0.021, "bracket"),
            on_tool(camera[0], camera[1], 0.025, "camera"),
            *(on_tool(start, end, _STRUT_RADIUS + _MARGIN, "strut") for start, end in self._struts()),
            *(enclosing(self.surface.vertices, self.surface.faces) if self.tool.mesh else self._measured_capsules()),
        )

    @cached_property
    def in_view(self) -> "SeenSurface":
        """What the camera should see of it, in the nozzle's frame."""
        across, down = np.mgrid[-1:1:_RAY_STEP, -0.55:0.55:_RAY_STEP].reshape(2, -1)
        camera_axes = self.tool_from_camera[:3, :3]
        lens = self.tool_from_camera[:3, 3]
        rays = np.column_stack([across, down, np.ones(len(down))]) @ camera_axes.T
        points, normals = self.surface.cast(lens, rays)
        depths = (points - lens) @ camera_axes[:, 2]
        seen = depths > _NEAREST_SEEN
        return SeenSurface(apply(self.nozzle_from_tool, points[seen]), normals[seen] @ self.nozzle_from_tool[:3, :3].T)

    @cached_property
    def extent(self) -> tuple[float, float]:
        """How far what the camera may see of it reaches from the beam, and past the aperture."""
        if self.tool.mesh is None:
            return self.barrel_radius, 0.0
        x, y, z = self.in_view.points.T
        return float(np.hypot(x, y).max(initial=0.0)), float(z.max(initial=0.0))

    def misfits(self, in_nozzle: Floats) -> tuple[Floats, Floats]:
        """(n,) metres by which (n, 3) points lie outside it, and (n, 3) by how much more for a move of each."""
        if self.tool.mesh:
            return self.in_view.misfits(in_nozzle)
        x, y, z = in_nozzle.T
        off_axis = np.maximum(np.hypot(x, y), 1e-6)
        on_cone = (-z > self.tool.nozzle_length) & (-z < self.tool.nozzle_length + self._cone)
        gradients = np.array([x / off_axis, y / off_axis, self.tool.nozzle_taper * on_cone]).T
        return off_axis - self.radius_at(-z), gradients

    def _body(self) -> list[Solid]:
        """In the nozzle's frame."""
        if self.tool.mesh:
            return [Solid(self.tool.mesh.vertices, self.tool.mesh.faces, "white")]
        shoulder = self.tool.nozzle_length + self._cone
        ends = np.minimum([0, 0.004, self.tool.nozzle_length, shoulder, shoulder + 0.008, np.inf], self._length)
        radii = self.radius_at(ends)
        is_thin = self.tool.nozzle_radius <= _THIN_NOZZLE and self.barrel_radius <= _THIN_BARREL
        sides = _THIN_SIDES if is_thin else _SIDES
        return [
            lathe([(radii[at + 1], -ends[at + 1]), (radii[at], -ends[at])], paint, sides=sides)
            for at, paint in enumerate(("black", "aluminium", "white", "amber", "white"))
            if ends[at + 1] > ends[at]
        ]

    def _measured_capsules(self) -> list[Capsule]:
        """One each for the barrel, the cone and the nozzle."""

        def on_axis(rear: float, front: float, radius: float, name: str) -> Capsule:
            behind = np.minimum([max(rear, front), front], self._length)
            start, end = apply(self.tool_from_nozzle, np.outer(-behind, Z))
            return on_tool(start, end, radius, name)

        def up_the_cone(share: float) -> float:
            return self.tool.nozzle_length + share * self._cone

        nozzle = self.tool.nozzle_radius
        first_guess = [
            on_axis(self._length, up_the_cone(0.8875), self.barrel_radius + _MARGIN, "barrel"),
            on_axis(up_the_cone(0.75), up_the_cone(0.4375), nozzle + 12 / 19 * self._flare, "taper"),
            on_axis(up_the_cone(0.25), _END_BALL_BEHIND * nozzle, _END_BALL_RADIUS * nozzle, "nozzle"),
        ]
        behind = np.linspace(0, self._length, math.ceil(self._length / _OUTLINE_STEP) + 1)
        outline = np.column_stack([self.radius_at(behind), 0 * behind, -behind])
        return widened(first_guess, apply(self.tool_from_nozzle, outline), 0.55 * _OUTLINE_STEP)

    def _bracket(self) -> tuple[Floats, Floats]:
        """Its two ends: on the handpiece, and behind the camera."""
        end = apply(self.tool_from_camera, _BRACKET_END)
        beside = _BRACKET_ROOT_BESIDE * unit(end[:2])
        height = np.clip(end[2] - _BRACKET_ROOT_BEHIND, -self._length, -self.tool.nozzle_length)
        return np.array([*beside, height]), end

    def _struts(self) -> list[tuple[Floats, Floats]]:
        """From the plate to a handpiece that does not stand on it."""
        plate = apply(self._tool_from_flange, _MOUNT_DEPTH * Z)
        held = np.clip(plate[2], -self._length, -self.tool.nozzle_length) * Z
        return [(plate, held)] if np.linalg.norm(held - plate) > _STRUT_RADIUS else []


class SeenSurface:
    """The part of a handpiece that the camera sees, as dense (n, 3) points and their unit normals."""

    def __init__(self, points: Floats, normals: Floats) -> None:
        self.points = points
        self.normals = normals
        self._tree = cKDTree(points)

    def misfits(self, points: Floats) -> tuple[Floats, Floats]:
        """As `Handpiece.misfits`. With nothing in view, every point is infinitely far."""
        if len(self.points) == 0:
            return np.full(len(points), np.inf), np.zeros_like(points)
        nearest = self._tree.query(points)[1]
        normals = self.normals[nearest]
        return np.einsum("ij,ij->i", points - self.points[nearest], normals), normals


def beam_in_nozzle(tool: ToolSettings) -> Floats:
    """`nozzle_from_tool`."""
    x, y, about_x, about_y = tool.beam_offset
    return pose((x, y, 0), (about_x, about_y, 0))


def handpiece_of(cell: Cell) -> Handpiece:
    """The cell's handpiece, with its camera."""
    return _handpiece(cell.tool, cell.camera.flange_from_camera)


@cache
def _handpiece(tool: ToolSettings, flange_from_camera: Pose) -> Handpiece:
    return Handpiece(tool, flange_from_camera)


def _camera() -> list[Solid]:
    """A RealSense D405: 42 × 42 × 23 mm, with two lenses 18 mm apart. Nothing stands proud of its front."""
    return [
        slab((-0.021, -0.021, -0.023), (0.021, 0.021, -0.0008), 0.007, 0.0015, "aluminium"),
        slab((-0.018, -0.018, -0.002), (0.018, 0.018, -0.0004), 0.005, 0.0002, "black"),
        *(lathe([(0.004, -0.001), (0.004, 0)], "slate", Z, (x, 0, 0), sides=12) for x in (-0.009, 0.009)),
    ]


DEFAULT_HANDPIECE = handpiece_of(Cell())
