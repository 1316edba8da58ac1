"""A face ready to plan on: its surface, frame, shields, keep-outs and regions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.errors import InputError
from twin.face import template
from twin.face.chart import Chart
from twin.face.keep_outs import EYES, KeepOuts, eye_keep_outs, feature_keep_outs, own_keep_out
from twin.face.landmarks import MOST_OFF_SURFACE, Landmarks
from twin.face.regions import Region, fit_region, scan_holes
from twin.face.shields import shields
from twin.face.surface import Covered, Surface
from twin.geometry.frames import apply, fit_plane, poses_along
from twin.geometry.polygons import resample
from twin.settings.scenario import Scenario
from twin.settings.treatment import RegionName, RegionSettings

# Round spots that stop at a margin leave scallops along it. An outline runs this share of a spot's radius inside the
# margin, where neighbouring spots still meet.
_SCALLOP = 0.35
SAMPLE_SPACING = 0.003


@dataclass(frozen=True, eq=False)
class Face:
    """Everything is in the scan frame. `notes` say what was left out, and why."""

    surface: Surface
    landmarks: Landmarks
    shields: Surface
    eyes: KeepOuts
    others: KeepOuts
    eye_margin: float
    margin: float
    regions: dict[str, Region]
    notes: tuple[str, ...]

    @property
    def scan_from_head(self) -> Floats:
        return self.landmarks.scan_from_head

    @cached_property
    def centre(self) -> Floats:
        """The middle of the skull."""
        return apply(self.scan_from_head, template.HEAD_CENTRE)

    @cached_property
    def shielded(self) -> Covered:
        """What the camera sees, a beam hits and the tool can touch."""
        return Covered(self.surface, self.shields)

    @cached_property
    def obstacle(self) -> cKDTree:
        """Samples of the shielded surface, for distances."""
        return cKDTree(
            self.surface.joined(self.shields).samples(SAMPLE_SPACING),
            leafsize=32,
            balanced_tree=False,
            compact_nodes=False,
        )

    def room(self, points: Floats, up_to: float = 0.012) -> Floats:
        """(n,) metres, at most `up_to`, that light may spread from each point before it enters a planned margin."""
        to_eyes = self.eyes.distance(points, self.eye_margin + up_to) - self.eye_margin
        return np.asarray(np.minimum(to_eyes, self.others.distance(points, self.margin + up_to) - self.margin))

    def nearest_region(self, point: Floats) -> str:
        """The region that holds a point, or else has the nearest outline."""
        for name, region in self.regions.items():
            if region.holds(point[None])[0]:
                return name
        return min(self.regions, key=lambda name: np.linalg.norm(self.regions[name].outline - point, axis=1).min())


def build_face(surface: Surface, landmarks: Landmarks, scenario: Scenario) -> Face:
    """Fit the keep-outs and the scenario's regions to a surface in metres."""
    landmarks.check_on(surface)
    fitting = template.Fitting(surface, landmarks)
    names = tuple(dict.fromkeys(scenario.treatment.regions))
    given = {name: _checked(name, scenario.region_settings(name), surface) for name in names}
    outlines = {name: _outline(name, given[name], fitting) for name in names}
    charts = {name: _chart(surface, landmarks, outline) for name, outline in outlines.items()}
    holes = {name: scan_holes(charts[name], outlines[name]) for name in names}
    notes = [
        f"The scan has no skin over {sum(hole.polygon.area for hole in found) * 1e4:.1f} cm² of {name}, "
        "so that part is left untreated. Scan it again to treat it."
        for name, found in holes.items()
        if found
    ]
    own = [own_keep_out(zone, surface, landmarks) for zone in scenario.keep_out]
    features = [zone for zone in feature_keep_outs(surface, landmarks) if zone.name not in {z.name for z in own}]
    face = Face(
        surface,
        landmarks,
        shields(surface, landmarks),
        KeepOuts([*eye_keep_outs(surface, landmarks), *(zone for zone in own if zone.name in EYES)]),
        KeepOuts([*features, *own, *(hole for found in holes.values() for hole in found)]),
        scenario.eye_margin,
        scenario.safety.margin,
        {},
        (),
    )
    inset = scenario.laser.reach - (1 - _SCALLOP) * scenario.laser.radius
    regions: dict[str, Region] = {}
    for name in names:
        anchors = given[name].landmarks or fitting.from_around(fitting.in_head(template.REGIONS[name].anchors))
        regions[name], cut_off = fit_region(
            name, charts[name], outlines[name], np.array(anchors), lambda at: face.room(at, inset + 0.002) - inset
        )
        if cut_off > 2e-5:
            notes.append(f"Keep-outs cut {cut_off * 1e4:.1f} cm² off the rest of {name}; that piece is left untreated.")
    return replace(face, regions=regions, notes=tuple(notes))


def _checked(name: RegionName, given: RegionSettings, surface: Surface) -> RegionSettings:
    for key, points in (("outline", given.outline), ("landmarks", given.landmarks)):
        if points is not None and surface.distance_from(np.array(points)).max() > MOST_OFF_SURFACE:
            raise InputError(f"region.{name}.{key} has a point off the skin. Give it in the scan's axes, in metres.")
    return given


def _outline(name: RegionName, given: RegionSettings, fitting: template.Fitting) -> Floats:
    if given.outline is not None:
        return resample(np.array(given.outline), 0.002, closed=True)
    # Only the corners are laid on the skin, so that a hole or a strand of hair cannot fray the line between them.
    corners = fitting.from_around(fitting.in_head(template.REGIONS[name].outline))
    return resample(corners, 0.002, closed=True)


def _chart(surface: Surface, landmarks: Landmarks, outline: Floats) -> Chart:
    """On the outline's plane, with v towards the crown."""
    centre = apply(landmarks.scan_from_head, template.HEAD_CENTRE)
    plane = fit_plane(outline, outline.mean(axis=0) - centre)
    level = np.cross(landmarks.scan_from_head[:3, 1], plane[:3, 2])
    return Chart.over(surface, poses_along(plane[:3, 3], plane[:3, 2], level), outline)
