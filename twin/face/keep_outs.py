"""Skin that no light may reach, and how far a point is from it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.face import template
from twin.face.landmarks import MOST_OFF_SURFACE, Landmarks
from twin.face.shields import SHIELD_HALF_AXES, shield_poses
from twin.face.surface import Surface
from twin.geometry.frames import apply, fit_plane, inverse, poses_along
from twin.geometry.polygons import ellipse, resample
from twin.settings.treatment import KeepOutSettings

EYES = ("eye_left", "eye_right")
_STEP = 0.0005  # between the points of a rim
_MOUTH_CORNER = 0.08  # of the width between the outer eye corners: about 7 mm
_FAR = 0.06  # distances are exact up to here; no margin is as large


@dataclass(frozen=True, eq=False)
class KeepOut:
    """A polygon in a plane, standing for all skin within `depth` of that plane, and its (n, 3) rim on the skin."""

    name: str
    rim: Floats
    plane_from_scan: Floats
    polygon: shapely.Geometry
    depth: float

    @classmethod
    def within(cls, name: str, rim: Floats, scan_from_plane: Floats, depth: float) -> "KeepOut":
        """The skin inside a closed rim, as seen along the plane's z."""
        plane_from_scan = inverse(scan_from_plane)
        polygon = shapely.make_valid(shapely.Polygon(apply(plane_from_scan, rim)[:, :2]))
        return cls(name, resample(rim, _STEP, closed=True), plane_from_scan, polygon, depth)


class KeepOuts:
    """Several keep-outs, asked together."""

    def __init__(self, zones: Iterable[KeepOut]) -> None:
        self.zones = tuple(zones)
        shapely.prepare([zone.polygon for zone in self.zones])
        self._planes = np.array([zone.plane_from_scan[:3] for zone in self.zones]).reshape(-1, 4)
        self._polygons = np.array([zone.polygon for zone in self.zones], object)
        self._depths = np.array([zone.depth for zone in self.zones])

    def __reduce__(self) -> tuple[type["KeepOuts"], tuple[tuple[KeepOut, ...]]]:
        """A copy for another process prepares its polygons again."""
        return KeepOuts, (self.zones,)

    @cached_property
    def _rims(self) -> cKDTree:
        return cKDTree(np.vstack([zone.rim for zone in self.zones]), leafsize=32, balanced_tree=False)

    def holding(self, points: Floats) -> Mask:
        """(n, zones): which zones each point lies in."""
        local = (points @ self._planes[:, :3].T + self._planes[:, 3]).reshape(len(points), len(self.zones), 3)
        inside: Mask = shapely.contains_xy(self._polygons, local[..., 0], local[..., 1])
        return np.asarray(inside & (np.abs(local[..., 2]) < self._depths))

    def distance(self, points: Floats, up_to: float = _FAR) -> Floats:
        """(n,) metres to the nearest zone, at most `up_to`; negative inside one, and minus infinity for NaN.

        The straight line is never longer than the way over the skin, so this errs on the safe side.
        """
        if not math.isfinite(points.sum()):
            known = np.isfinite(points.sum(axis=1))
            return np.where(known, self.distance(np.where(known[:, None], points, 0.0), up_to), -np.inf)
        to_rim = np.minimum(self._rims.query(points, distance_upper_bound=up_to)[0], up_to)
        return np.where(self.holding(points).any(axis=1), -to_rim, to_rim)


def eye_keep_outs(surface: Surface, landmarks: Landmarks) -> list[KeepOut]:
    """The footprint of each shield, widened where the eye itself is wider than it."""
    fitting, head_from_scan = template.Fitting(surface, landmarks), inverse(landmarks.scan_from_head)
    zones = []
    for name, scan_from_shield in zip(EYES, shield_poses(surface, landmarks), strict=True):
        edge = apply(scan_from_shield, np.pad(ellipse(*SHIELD_HALF_AXES, 96), ((0, 0), (0, 1))))
        corners = [landmarks[name.replace("eye", f"eye_{corner}")] for corner in ("inner", "outer")]
        seen = apply(head_from_scan, np.vstack([edge, *corners]))
        zones.append(KeepOut.within(name, fitting.from_the_front(_hull(seen)), landmarks.scan_from_head, _FAR))
    return zones


def feature_keep_outs(surface: Surface, landmarks: Landmarks) -> list[KeepOut]:
    """Brows, lips, nostrils and hair, warped from the template."""
    fitting = template.Fitting(surface, landmarks)
    zones = [_hair(fitting, landmarks)]
    for name, outline in template.FEATURES.items():
        edge = fitting.in_head(resample(outline, 0.001, closed=True))
        rim = fitting.from_the_front(_round_the_mouth(edge, landmarks) if name == "lips" else edge)
        zones.append(KeepOut.within(name, rim, landmarks.scan_from_head, _FAR))
    return zones


def _round_the_mouth(lips: Floats, landmarks: Landmarks) -> Floats:
    """The lips' edge in the head's frame, widened about the corners, which move most and are hardest to pick."""
    corners = apply(inverse(landmarks.scan_from_head), np.array([landmarks["mouth_left"], landmarks["mouth_right"]]))
    ring = np.pad(ellipse(1, 1, 24), ((0, 0), (0, 1))) * _MOUTH_CORNER * landmarks.eye_width
    return _hull(np.vstack([lips, *(corner + ring for corner in corners)]))


def _hull(points: Floats) -> Floats:
    """The convex outline of (n, 3) points as seen along z, a millimetre from point to point."""
    return resample(np.array(shapely.MultiPoint(points).convex_hull.exterior.coords), 0.001)


def _hair(fitting: template.Fitting, landmarks: Landmarks) -> KeepOut:
    line = fitting.in_head(resample(template.HAIRLINE, 0.001))
    line[:, 1] = np.minimum(line[:, 1], landmarks.in_head[-1, 1])
    rim, head_from_scan = fitting.from_around(line), inverse(landmarks.scan_from_head)
    seen = apply(head_from_scan, rim)[:, :2]
    around = [(1, seen[-1, 1]), (1, 1), (-1, 1), (-1, seen[0, 1])]
    polygon = shapely.make_valid(shapely.Polygon(np.vstack([seen, around])))
    return KeepOut("hair", resample(rim, _STEP), head_from_scan, polygon, 1.0)


def own_keep_out(given: KeepOutSettings, surface: Surface, landmarks: Landmarks) -> KeepOut:
    """A clinic's own keep-out, laid on the skin."""
    points = np.array(given.polygon or [given.point], float)
    outwards = points.mean(axis=0) - apply(landmarks.scan_from_head, template.HEAD_CENTRE)
    if (gap := surface.distance_from(points).max()) > MOST_OFF_SURFACE:
        how_far = f"{gap * 1e3:.0f} mm" if gap < 1 else "far"
        raise InputError(
            f"the keep-out {given.name!r} lies {how_far} off the skin. Give its points in the scan's axes, in metres."
        )
    if given.radius is None:
        plane = fit_plane(points, outwards)
        edge = resample(points, 0.001, closed=True)
        if shapely.make_valid(shapely.Polygon(apply(inverse(plane), points)[:, :2])).area < 1e-8:
            raise InputError(f"the keep-out {given.name!r} encloses no skin. Give its corners in order around it.")
    else:
        circle = np.pad(ellipse(given.radius, given.radius, 96), ((0, 0), (0, 1)))
        plane = poses_along(points[0], outwards, np.array([0.6, 0.7, 0.39]))
        around = _dropped(surface, apply(plane, circle * max(1, 0.003 / given.radius)), plane[:3, 2])
        plane = poses_along(points[0], fit_plane(around, outwards)[:3, 2], plane[:3, 0])
        edge = apply(plane, circle)
    return KeepOut.within(given.name, _dropped(surface, edge, plane[:3, 2]), plane, 0.04)


def _dropped(surface: Surface, points: Floats, normal: Floats) -> Floats:
    hits, _ = surface.cast(points + 0.02 * normal, -normal)
    return np.where((np.linalg.norm(hits - points, axis=1) < 0.02)[:, None], hits, points)
