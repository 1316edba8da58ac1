"""The regions that a scenario asks for, laid on a face before anything is cut from them."""

from collections.abc import Iterator

import numpy as np
import shapely

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks import template
from twin.face.landmarks.points import MOST_OFF_SURFACE, Landmarks
from twin.face.regions.chart import Chart
from twin.face.regions.region import WholeRegion
from twin.geometry.frames import apply, fit_plane, poses_along
from twin.geometry.polygons import ellipse, resample
from twin.geometry.surface import Surface
from twin.settings.regions import MAIN_PATCH, REGIONS, patch_name
from twin.settings.scenario import Scenario
from twin.settings.treatment import RegionSettings

_OUTLINE_STEP = 0.002
_OWN_ANCHORS = 12  # round an area of one's own
_LEAST_OWN_AREA = 1e-6  # m²
_LESION_RADIUS = 0.5  # of the spot's: the skin that counts as the lesion, all of which its pulse must cover
_SLOPE_RADIUS = 0.004  # m round a lesion, over which the skin's slope is measured
_DROP = 0.02  # m either way that a point is dropped to meet the skin


def whole_regions(surface: Surface, landmarks: Landmarks, scenario: Scenario) -> Iterator[WholeRegion]:
    """In the scenario's order, with `face` spelt out and each patch as a region of its own."""
    if unknown := scenario.unknown_region:
        raise InputError(f"{unknown}.")
    fitting = template.Fitting(surface, landmarks)
    for name in scenario.region_names:
        given = scenario.region_settings(name)
        _check_on_skin(name, given, surface)
        if given.lesions:
            for number, point in enumerate(given.lesions, start=1):
                yield _lesion(patch_name(name, number), np.array(point), surface, landmarks, scenario.laser.radius)
        elif name in REGIONS:
            yield from _named(name, given, surface, landmarks, fitting)
        else:
            yield _own(name, np.array(given.outline), surface, landmarks)


def _check_on_skin(name: str, given: RegionSettings, surface: Surface) -> None:
    for key, points in (("outline", given.outline), ("landmarks", given.landmarks), ("lesions", given.lesions)):
        if points is not None and surface.distance_from(np.array(points)).max() > MOST_OFF_SURFACE:
            raise InputError(f"region.{name}.{key} has a point off the skin. Give it in the scan's axes, in metres.")


def _named(
    name: str, given: RegionSettings, surface: Surface, landmarks: Landmarks, fitting: template.Fitting
) -> Iterator[WholeRegion]:
    model = REGIONS[name]
    # Only the corners are laid on the skin, so that a hole or a strand of hair cannot fray the line between them.
    corners = np.array(given.outline or fitting.from_around(fitting.in_head(model.outline)))
    anchors = np.array(given.landmarks or fitting.from_around(fitting.in_head(model.anchors)))
    chart, wanted = _charted(corners, surface, landmarks)
    if given.outline or not model.sides:
        yield WholeRegion(name, chart, wanted, anchors)
        return
    yield WholeRegion(patch_name(name, MAIN_PATCH), chart, wanted, anchors)
    for side, outline in model.sides.items():
        yield _own(patch_name(name, side), fitting.from_around(fitting.in_head(outline)), surface, landmarks)


def _own(name: str, corners: Floats, surface: Surface, landmarks: Landmarks) -> WholeRegion:
    chart, wanted = _charted(corners, surface, landmarks)
    if wanted.area < _LEAST_OWN_AREA:
        raise InputError(f"region.{name}.outline encloses no skin. Give its corners in order around it.")
    rim = wanted.convex_hull.exterior
    anchors = shapely.line_interpolate_point(rim, np.arange(_OWN_ANCHORS) / _OWN_ANCHORS, normalized=True)
    return WholeRegion(name, chart, wanted, chart.lift(shapely.get_coordinates(anchors)))


def _lesion(name: str, point: Floats, surface: Surface, landmarks: Landmarks, spot_radius: float) -> WholeRegion:
    outwards = point - _middle_of_head(landmarks)
    towards = poses_along(point, outwards, landmarks.scan_from_head[:3, 1])
    ring = apply(towards, np.pad(ellipse(_SLOPE_RADIUS, _SLOPE_RADIUS, 12), ((0, 0), (0, 1))))
    chart, _ = _charted(surface.dropped(ring, towards[:3, 2], _DROP), surface, landmarks)
    middle = chart.flatten(point[None])
    wanted = shapely.Point(middle[0]).buffer(_LESION_RADIUS * spot_radius)
    on_skin = chart.lift(middle)
    return WholeRegion(name, chart, wanted, on_skin, lesion=on_skin[0])


def _charted(corners: Floats, surface: Surface, landmarks: Landmarks) -> tuple[Chart, shapely.Geometry]:
    """A chart on the outline's plane, with v towards the crown, and what the outline encloses in it."""
    outline = resample(corners, _OUTLINE_STEP, closed=True)
    plane = fit_plane(outline, outline.mean(axis=0) - _middle_of_head(landmarks))
    level = np.cross(landmarks.scan_from_head[:3, 1], plane[:3, 2])
    chart = Chart.over(surface, poses_along(plane[:3, 3], plane[:3, 2], level), outline)
    return chart, shapely.make_valid(shapely.Polygon(chart.flatten(outline)))


def _middle_of_head(landmarks: Landmarks) -> Floats:
    return apply(landmarks.scan_from_head, template.HEAD_CENTRE)
