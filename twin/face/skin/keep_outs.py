"""Keep-outs that are laid on a face and not looked for: the eyes, the template's features, and a clinic's own."""

import numpy as np
import shapely
from scipy import ndimage

from twin.arrays import Floats, Ints, Mask
from twin.errors import InputError
from twin.face.eyewear import SIDES, Eyewear
from twin.face.landmarks import template
from twin.face.landmarks.points import MOST_OFF_SURFACE, Landmarks
from twin.face.scan.unwrapped import OVERHANG, Unwrapped
from twin.face.skin.skin_map import EYES, NAMES, Label, SkinMap, Zone
from twin.geometry.frames import apply, fit_plane, inverse, poses_along
from twin.geometry.polygons import ellipse, resample
from twin.geometry.surface import Surface
from twin.settings.treatment import KeepOutSettings

_STEP = 0.0005  # between the points of a rim
MOUTH_CORNER = 0.092  # of the width between the outer eye corners: about 8 mm
_DROP = 0.02  # m either way that a keep-out's rim is dropped to meet the skin
_EARS = 20  # columns at either side of the map, which are no longer face


def eye_zones(surface: Surface, landmarks: Landmarks, eyewear: Eyewear) -> list[Zone]:
    """The footprint of each cup, widened where the eye itself is wider than it, and by its half of any bridge."""
    fitting = template.Fitting(surface, landmarks)
    zones = []
    for name, side, cup in zip(EYES, SIDES, eyewear.cups, strict=True):
        covered = [apply(cup.scan_from_dome, np.pad(ellipse(*cup.half_axes, 96), ((0, 0), (0, 1))))]
        covered += [landmarks[f"eye_inner_{side}"], landmarks[f"eye_outer_{side}"]]
        if bridge := eyewear.bridge:
            covered += [apply(bridge.scan_from_dome, np.outer((-1, 1), (0, bridge.half_height, 0)))]
        in_head = apply(inverse(landmarks.scan_from_head), np.vstack(covered))
        zones.append(_zone(name, fitting.from_the_front(_hull(in_head))))
    return zones


def template_map(surface: Surface, landmarks: Landmarks, mouth_corner: float = MOUTH_CORNER) -> SkinMap:
    """Hair, brows, lips and nostrils where the landmarks suggest, and what the scan does not show."""
    head = Unwrapped.around(surface, landmarks)
    fitting = template.Fitting(surface, landmarks)
    labels = _not_shown(head)
    labels[_scalp(head, fitting, landmarks) & (labels != Label.UNSEEN)] = Label.HAIR
    for name, outline in template.FEATURES.items():
        edge = fitting.in_head(resample(outline, 0.001, closed=True))
        rim = fitting.from_the_front(_round_the_mouth(edge, landmarks, mouth_corner) if name == "lips" else edge)
        labels[head.inside(rim)] = NAMES.index(name)
    return SkinMap(head, labels, ~np.isin(labels, (Label.SKIN, Label.HOLE, Label.UNSEEN)), "template")


def _not_shown(head: Unwrapped) -> Ints:
    labels = np.where(head.found & (head.steps < OVERHANG), Label.SKIN, Label.UNSEEN).astype(np.uint8)
    if not head.found.all():
        labels[ndimage.binary_fill_holes(head.found) & ~head.found] = Label.HOLE
    labels[[0, -1]] = Label.UNSEEN
    labels[:, :_EARS] = Label.UNSEEN
    labels[:, -_EARS:] = Label.UNSEEN
    return labels


def _scalp(head: Unwrapped, fitting: template.Fitting, landmarks: Landmarks) -> Mask:
    """Above the template's hairline, and all that is higher than the landmark on it."""
    line = fitting.in_head(resample(template.HAIRLINE, 0.001))
    line[:, 1] = np.minimum(line[:, 1], landmarks.in_head[-1, 1])
    rows, columns, _ = head.places(fitting.from_around(line))
    order = np.argsort(columns)
    height, width = head.radii.shape
    above_the_line = np.arange(height)[:, None] >= np.interp(np.arange(width), columns[order], rows[order])
    return np.asarray(above_the_line | head.above(landmarks["hairline"]))


def _zone(name: str, rim: Floats) -> Zone:
    return Zone(name, resample(rim, _STEP, closed=True))


def _round_the_mouth(lips: Floats, landmarks: Landmarks, width: float) -> Floats:
    """The lips' edge in the head's frame, widened about the corners, which move most and are hardest to pick."""
    corners = apply(inverse(landmarks.scan_from_head), np.array([landmarks["mouth_left"], landmarks["mouth_right"]]))
    ring = np.pad(ellipse(1, 1, 24), ((0, 0), (0, 1))) * width * landmarks.eye_width
    return _hull(np.vstack([lips, *(corner + ring for corner in corners)]))


def _hull(points: Floats) -> Floats:
    """The convex outline of (n, 3) points as seen along z, a millimetre from point to point."""
    return resample(np.array(shapely.MultiPoint(points).convex_hull.exterior.coords), 0.001)


def check_uncrossed(given: KeepOutSettings, landmarks: Landmarks) -> None:
    """Refuse an outline that crosses itself as seen from the middle of the skull. It guards less than was meant."""
    if given.polygon is None:
        return
    x, y, z = (apply(inverse(landmarks.scan_from_head), np.array(given.polygon, float)) - template.HEAD_CENTRE).T
    if not shapely.LinearRing(np.column_stack([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))])).is_simple:
        raise InputError(f"the keep-out {given.name!r} crosses itself. Draw it again, with its corners in order.")


def own_keep_out(given: KeepOutSettings, surface: Surface, landmarks: Landmarks) -> Zone:
    """A clinic's own keep-out, laid on the skin."""
    points = np.array(given.polygon or [given.point], float)
    outwards = points.mean(axis=0) - apply(landmarks.scan_from_head, template.HEAD_CENTRE)
    if (gap := surface.distance_from(points).max()) > MOST_OFF_SURFACE:
        how_far = f"{gap * 1e3:.0f} mm" if gap < 1 else "far"
        raise InputError(
            f"the keep-out {given.name!r} lies {how_far} off the skin. "
            "Put it on the face, in the scan's own axes. A scenario gives it in metres."
        )
    if given.radius is None:
        plane = fit_plane(points, outwards)
        edge = resample(points, 0.001, closed=True)
        if shapely.make_valid(shapely.Polygon(apply(inverse(plane), points)[:, :2])).area < 1e-8:
            raise InputError(f"the keep-out {given.name!r} encloses no skin. Give its corners in order around it.")
    else:
        circle = np.pad(ellipse(given.radius, given.radius, 96), ((0, 0), (0, 1)))
        plane = poses_along(points[0], outwards, np.array([0.6, 0.7, 0.39]))
        around = surface.dropped(apply(plane, circle * max(1, 0.003 / given.radius)), plane[:3, 2], _DROP)
        plane = poses_along(points[0], fit_plane(around, outwards)[:3, 2], plane[:3, 0])
        edge = apply(plane, circle)
    return _zone(given.name, surface.dropped(edge, plane[:3, 2], _DROP))
