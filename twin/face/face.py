"""A face ready to plan on: its surface, frame, eyewear, skin map and regions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.errors import InputError
from twin.face import template
from twin.face.aim import Aims
from twin.face.chart import Chart
from twin.face.eyewear import Eyewear, eyewear_on
from twin.face.keep_outs import eye_zones, own_keep_out
from twin.face.landmarks import MOST_OFF_SURFACE, Landmarks
from twin.face.left_out import LeftOut, in_words, left_out, notes_on, title_of
from twin.face.looking import look
from twin.face.margins import Gaps, gaps_of
from twin.face.regions import Region, WholeRegion, treatable
from twin.face.skin_map import SkinMap
from twin.face.surface import Covered, Surface
from twin.geometry.frames import apply, fit_plane, poses_along
from twin.geometry.polygons import resample
from twin.settings.regions import REGIONS
from twin.settings.scenario import Scenario
from twin.settings.spot import Spot
from twin.settings.treatment import RegionSettings

SAMPLE_SPACING = 0.003
_COARSE_COLOURS = (
    "The scan's colours are over 2 mm apart, so a small mark or a fair beard may have been missed. Use a textured or "
    "denser scan, or paint them out with `twin landmarks`."
)
_NOT_LOOKED_FOR = (
    "The scan shows no colours, so hair, beards and marks were not looked for: the keep-outs come from its shape and "
    "a template. Use a coloured scan, or paint them out with `twin landmarks`."
)


@dataclass(frozen=True, eq=False)
class Face:
    """Everything is in the scan frame.

    `seen` is the map as it was found on the scan, which is what files store. `skin`, which everything goes by, adds
    the eyes and the scenario's wishes to it. `left_out` has every region that was asked for, and `regions` those on
    which a spot fits.
    """

    surface: Surface
    landmarks: Landmarks
    eyewear: Eyewear
    seen: SkinMap
    skin: SkinMap
    eye_margin: float
    margin: float
    regions: dict[str, Region]
    left_out: dict[str, LeftOut]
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
        return Covered(self.surface, self.eyewear.surface)

    @cached_property
    def obstacle(self) -> cKDTree:
        """Samples of the shielded surface, for distances."""
        return obstacle_of(self.surface.joined(self.eyewear.surface))

    def room(self, points: Floats, up_to: float = 0.012) -> Floats:
        """(n,) metres, at most `up_to`, that light may spread from each point before it enters a planned margin."""
        to_eyes = self.skin.to_eyes(points, self.eye_margin + up_to) - self.eye_margin
        return np.asarray(np.minimum(to_eyes, self.skin.to_others(points, self.margin + up_to) - self.margin))

    def gaps(self, poses: Floats, aims: Aims, spot: Spot, beyond: float) -> Gaps:
        """From the light of pulses to the keep-outs. They are exact up to `beyond` metres past the planned margins."""
        return gaps_of(self.skin, self.shielded, poses, aims, spot, (self.eye_margin + beyond, self.margin + beyond))

    def nearest_region(self, point: Floats) -> str:
        """The region that holds a point, or else has the nearest outline."""
        for name, region in self.regions.items():
            if region.holds(point[None])[0]:
                return name
        return min(self.regions, key=lambda name: np.linalg.norm(self.regions[name].outline - point, axis=1).min())


def obstacle_of(surface: Surface) -> cKDTree:
    """Samples of a surface, for distances."""
    return cKDTree(surface.samples(SAMPLE_SPACING), leafsize=32, balanced_tree=False, compact_nodes=False)


def build_face(surface: Surface, landmarks: Landmarks, scenario: Scenario, seen: SkinMap | None = None) -> Face:
    """Fit the scenario's keep-outs and regions to a surface in metres, which is looked at unless it was `seen`."""
    face = face_in_any_state(surface, landmarks, scenario, seen)
    if not face.regions:
        told = "; ".join(f"{title_of(name)}: {in_words(causes)}" for name, causes in face.left_out.items())
        raise InputError(
            f"no spot fits on any skin that was asked for ({told}). Tie hair back or scan again, check the landmarks, "
            "the keep-outs and the skin map with `twin landmarks`, or choose another --region."
        )
    return face


def face_in_any_state(surface: Surface, landmarks: Landmarks, scenario: Scenario, seen: SkinMap | None = None) -> Face:
    """As `build_face`, but there may be no region left to treat."""
    face = without_regions(surface, landmarks, scenario, seen)
    regions = {}
    causes = {}
    notes = list(_notes_on_map(face.seen, scenario))
    for whole in whole_regions(surface, landmarks, scenario):
        shape = treatable(whole, lambda at: face.room(at, 1.5 * scenario.laser.reach + 0.002), scenario.laser)
        causes[whole.name] = left_out(whole, shape, face.skin)
        if shape.is_empty:
            notes.append(f"No spot fits on {title_of(whole.name)}, so it is skipped: {in_words(causes[whole.name])}.")
        else:
            regions[whole.name] = Region(whole.name, whole.chart, shape, whole.anchors)
        notes += notes_on(whole.name, causes[whole.name])
    return replace(face, regions=regions, left_out=causes, notes=tuple(notes))


def without_regions(surface: Surface, landmarks: Landmarks, scenario: Scenario, seen: SkinMap | None = None) -> Face:
    """The face with its skin map alone."""
    landmarks.check_on(surface)
    own = [own_keep_out(zone, surface, landmarks) for zone in scenario.keep_out]
    seen = seen or look(surface, landmarks)
    skin = seen.without_presumed(zone.name for zone in own if zone.name in (*template.FEATURES, "hair"))
    skin = replace(skin, allowed=seen.allowed + scenario.treatment.allow)
    eyewear = eyewear_on(surface, landmarks, scenario.treatment.eyewear, scenario.face.with_eyewear)
    skin = skin.with_zones([*own, *eye_zones(surface, landmarks, eyewear)])
    margins = scenario.eye_margin, scenario.safety.margin
    return Face(surface, landmarks, eyewear, seen, skin, *margins, {}, {}, ())


def whole_regions(surface: Surface, landmarks: Landmarks, scenario: Scenario) -> Iterator[WholeRegion]:
    """The scenario's regions, whole."""
    if unknown := scenario.unknown_region:
        raise InputError(f"{unknown}.")
    fitting = template.Fitting(surface, landmarks)
    for name in scenario.region_names:
        given = _checked(name, scenario.region_settings(name), surface)
        outline = _outline(name, given, fitting)
        chart = _chart(surface, landmarks, outline)
        anchors = given.landmarks or fitting.from_around(fitting.in_head(REGIONS[name].anchors))
        yield WholeRegion(name, chart, shapely.make_valid(shapely.Polygon(chart.flatten(outline))), np.array(anchors))


def _notes_on_map(seen: SkinMap, scenario: Scenario) -> Iterator[str]:
    if not seen.saw_colours:
        yield _NOT_LOOKED_FOR
    if seen.basis == "coarse_colour":
        yield _COARSE_COLOURS
    if allowed := scenario.treatment.allow:
        yield (
            f"treatment.allow lets light fall on any {' or '.join(allowed)}. That absorbs more than skin, and the "
            "temperatures here are those of plain skin."
        )
    if allowed == ("beard",):
        yield "A mark in a beard can pass for more of the beard. Look for any, and paint them out."


def _checked(name: str, given: RegionSettings, surface: Surface) -> RegionSettings:
    for key, points in (("outline", given.outline), ("landmarks", given.landmarks)):
        if points is not None and surface.distance_from(np.array(points)).max() > MOST_OFF_SURFACE:
            raise InputError(f"region.{name}.{key} has a point off the skin. Give it in the scan's axes, in metres.")
    return given


def _outline(name: str, given: RegionSettings, fitting: template.Fitting) -> Floats:
    if given.outline is not None:
        return resample(np.array(given.outline), 0.002, closed=True)
    # Only the corners are laid on the skin, so that a hole or a strand of hair cannot fray the line between them.
    corners = fitting.from_around(fitting.in_head(REGIONS[name].outline))
    return resample(corners, 0.002, closed=True)


def _chart(surface: Surface, landmarks: Landmarks, outline: Floats) -> Chart:
    """On the outline's plane, with v towards the crown."""
    centre = apply(landmarks.scan_from_head, template.HEAD_CENTRE)
    plane = fit_plane(outline, outline.mean(axis=0) - centre)
    level = np.cross(landmarks.scan_from_head[:3, 1], plane[:3, 2])
    return Chart.over(surface, poses_along(plane[:3, 3], plane[:3, 2], level), outline)
