"""Eyewear on a face: a low shield on each eye, or goggles. It sets the eyes' keep-outs and the tool's clearance."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.face.landmarks.points import Landmarks
from twin.face.meshes import shipped_mesh
from twin.geometry.frames import apply, inverse, pose, poses_along, unit
from twin.geometry.surface import Surface
from twin.settings.treatment import EyewearKind

SIDES = ("left", "right")
OUT_OF_PLACE = 0.006  # m, from which eyewear counts as not worn
# Half the width, half the height, and how far it stands proud, in metres.
_SIZES: dict[EyewearKind, tuple[float, float, float]] = {
    "shields": (0.018, 0.012, 0.005),
    "goggles": (0.025, 0.0175, 0.015),
}
_BRIDGE = (0.004, 0.004)  # half its height, and how far it stands proud of the nose
_LID_REACH = (0.015, 0.01)  # m: the lid is looked for from this far out, and is at most this far before the corners
_FROM_AFAR = 0.05  # m at which rays start that measure heights

_SEARCH = np.arange(-7, 8) * 0.001  # offsets from the landmarks at which a scan's own eyewear is looked for
_CORE = 0.85  # share of a cup's size over which its dome is compared, since a scan rounds off the rim
_SAME_DOME = 0.09  # of a cup's height, RMS. docs/living.md gives what bare and covered eyes measure
_TO_BROW_AND_CHEEK = 0.022  # m up and down from the middle of an eye
_STANDS_OUT = 0.002  # m before the line between those. On 25 faces, a bare eye lay 2.5 mm or more behind it


class Dome(NamedTuple):
    """An oval dome on a skirt. Its frame is in the middle of its rim, with x along it and z out of the face."""

    scan_from_dome: Floats
    half_width: float
    half_height: float
    proud: float

    @property
    def half_axes(self) -> tuple[float, float]:
        return self.half_width, self.half_height

    @property
    def surface(self) -> Surface:
        shield = shipped_mesh("eye_shield")
        stretch = np.divide((self.half_width, self.half_height, self.proud), _SIZES["shields"])
        return Surface(apply(self.scan_from_dome, shield.vertices * stretch), shield.faces)

    def reach(self, flat: Floats) -> Floats:
        """For (..., 2) places in its frame, their share of the way from its middle to its rim."""
        return np.asarray(np.linalg.norm(flat / self.half_axes, axis=-1))

    def heights(self, surface: Surface, flat: Floats) -> Floats:
        """Metres by which a surface lies before its rim's plane at (..., 2) places. Minus infinity where none does."""
        places = flat.reshape(-1, 2)
        starts = apply(self.scan_from_dome, np.column_stack([places, np.full(len(places), _FROM_AFAR)]))
        return (_FROM_AFAR - surface.ranges(starts, -self.scan_from_dome[:3, 2])).reshape(flat.shape[:-1])


@dataclass(frozen=True, eq=False)
class Eyewear:
    """A cup on the left eye and one on the right, in the scan frame. `in_scan`: the scan was made with it on."""

    kind: EyewearKind
    cups: tuple[Dome, ...]
    bridge: Dome | None = None
    in_scan: bool = False

    @cached_property
    def surface(self) -> Surface:
        domes = self.cups if self.bridge is None else (*self.cups, self.bridge)
        return reduce(Surface.joined, (dome.surface for dome in domes))

    def bared(self, scan: Surface) -> Surface:
        """The scan without it. What it hid is not known, and is taken to be flat, at the level of its rim."""
        if not self.in_scan:
            return scan
        vertices = scan.vertices.copy()
        for cup in self.cups:
            local = apply(inverse(cup.scan_from_dome), vertices)
            under = (cup.reach(local[:, :2]) < 1) & (local[:, 2] > 0)
            vertices[under] -= local[under, 2:] * cup.scan_from_dome[:3, 2]
        return replace(scan, vertices=vertices)


def eyewear_on(
    surface: Surface, landmarks: Landmarks, kind: EyewearKind = "shields", in_scan: bool | None = False
) -> Eyewear:
    """Resting on the lids, or where the scan shows it.

    With `in_scan` None, the scan is searched for that kind. True takes eyewear of any shape, but never a bare eye.
    """
    cups = tuple(_on_the_lid(surface, landmarks, side, kind) for side in SIDES)
    if in_scan is not False:
        found, misfits = zip(*(as_scanned(cup, surface) for cup in cups), strict=True)
        stands_out = in_scan and all(_stands_out(cup, surface) for cup in cups)
        in_scan = stands_out or max(misfits) < _SAME_DOME
        cups = found if in_scan else cups
    return Eyewear(kind, cups, _bridge(surface, landmarks, cups) if kind == "goggles" else None, bool(in_scan))


def as_scanned(cup: Dome, surface: Surface) -> tuple[Dome, float]:
    """The cup where it best fits the scan's own shape, and the RMS misfit there, as a share of its height."""
    across, up = np.meshgrid(np.linspace(-1, 1, 11), np.linspace(-1, 1, 9))
    places = np.column_stack([across.ravel(), up.ravel()]) * cup.half_axes
    places = places[cup.reach(places) < _CORE]
    offsets = np.stack(np.meshgrid(_SEARCH, _SEARCH), axis=-1).reshape(-1, 2)
    rises = cup.heights(surface, offsets[:, None] + places) - cup.heights(cup.surface, places)
    rises = np.maximum(rises, -_FROM_AFAR)
    plane = np.column_stack([np.ones(len(places)), places])
    planes = rises @ np.linalg.pinv(plane).T
    misfits = np.sqrt(np.square(rises - planes @ plane.T).mean(axis=1))
    best = int(misfits.argmin())
    height, slope_across, slope_up = planes[best]
    moved = pose((*offsets[best], height), (slope_up, -slope_across, 0))
    return cup._replace(scan_from_dome=cup.scan_from_dome @ moved), float(misfits[best]) / cup.proud


def _stands_out(cup: Dome, surface: Surface) -> bool:
    """Whether what the scan has in the cup's place is farther out than an eye can be, which its socket shelters."""
    places = np.stack(np.meshgrid(_SEARCH, (-_TO_BROW_AND_CHEEK, 0, _TO_BROW_AND_CHEEK)), axis=-1)
    cheek, eye, brow = np.median(cup.heights(surface, places), axis=1)
    return bool(np.isfinite([cheek, eye, brow]).all() and eye - (cheek + brow) / 2 > _STANDS_OUT)


def _on_the_lid(surface: Surface, landmarks: Landmarks, side: str, kind: EyewearKind) -> Dome:
    """Along the line of the eye's corners."""
    inner = landmarks[f"eye_inner_{side}"]
    outer = landmarks[f"eye_outer_{side}"]
    centre = (inner + outer) / 2
    leftwards = outer - inner if side == "left" else inner - outer
    out = unit(np.cross(leftwards, landmarks.scan_from_head[:3, 1]))
    start, farthest = _LID_REACH
    lid = start - surface.ranges(centre + start * out, -out)[0]
    return Dome(poses_along(centre + np.clip(lid, 0, farthest) * out, out, leftwards), *_SIZES[kind])


def _bridge(surface: Surface, landmarks: Landmarks, cups: tuple[Dome, ...]) -> Dome:
    """From cup to cup, resting on the nose."""
    left, right = (cup.scan_from_dome[:3, 3] for cup in cups)
    half_gap = float(np.linalg.norm(left - right)) / 2 - 0.8 * cups[0].half_width
    between = poses_along((left + right) / 2, landmarks.scan_from_head[:3, 2], left - right)
    bridge = Dome(between, max(half_gap, _BRIDGE[0]), *_BRIDGE)
    nose = max(float(bridge.heights(surface, np.zeros((1, 2)))[0]), 0.0)
    return bridge._replace(scan_from_dome=between @ pose((0, 0, nose)))
