"""A face ready to plan on: its surface, frame, eyewear, skin map and regions."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.aim import Aims, aim
from twin.face.eyewear import Eyewear, eyewear_on
from twin.face.landmarks import template
from twin.face.landmarks.points import Landmarks
from twin.face.regions.left_out import LeftOut, in_words, left_out, notes_on, title_of
from twin.face.regions.outlines import whole_regions
from twin.face.regions.region import Region, WholeRegion
from twin.face.regions.treatable import treatable, without
from twin.face.skin.darkness import DarkCells
from twin.face.skin.keep_outs import eye_zones, own_keep_out
from twin.face.skin.looking import look
from twin.face.skin.margins import Gaps, gaps_of
from twin.face.skin.skin_map import SkinMap
from twin.geometry.frames import apply, poses_along
from twin.geometry.surface import Covered, Surface
from twin.settings.regions import PAPER_REGIONS, REGIONS, area_of, is_lesion_name
from twin.settings.scenario import Scenario
from twin.settings.spot import Spot

SAMPLE_SPACING = 0.003
_LESION_SPARE = 0.0002  # m past the margins that a lesion's pulse must keep
_UNSEEN_LESION = 0.0015  # m round a lesion that are taken as black, where no colours show how dark it is
_COARSE_COLOURS = (
    "The scan's colours are over 2 mm apart, so a small mark or a fair beard may have been missed. Use a textured or "
    "denser scan, or paint them out with `twin landmarks`."
)
_BY_ITS_DARKNESS = "Its heat goes by its darkness, but ink and single hairs can absorb more than they look to."
_NOT_LOOKED_FOR = (
    "The scan shows no colours that skin could have, so hair, beards and marks were not looked for: the keep-outs "
    "come from its shape and a template. Use a coloured scan, or paint them out with `twin landmarks`."
)


@dataclass(frozen=True, eq=False)
class Face:
    """A subject's face with all that is known of it, in the scan frame.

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

    @property
    def chinwards(self) -> Floats:
        """The direction in which the tool's x, and so its camera, is kept."""
        return -self.scan_from_head[:3, 1]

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

    @cached_property
    def lesion_skin(self) -> SkinMap:
        """The map that a lesion's own pulse goes by: a mark that the clinician picked is no keep-out for it."""
        return _freed(self.skin, self._lesions)

    @property
    def _lesions(self) -> list[Floats]:
        return [region.lesion for region in self.regions.values() if region.lesion is not None]

    @cached_property
    def darkness(self) -> Floats:
        """That of the map as it was seen. A lesion whose colour is not known is taken at its worst."""
        if self.seen.photograph is not None or not self._lesions:
            return self.seen.darkness
        to_lesions = cKDTree(self._lesions).query(self.seen.head.points)[0]
        return np.where(to_lesions < _UNSEEN_LESION, np.inf, self.seen.darkness)

    @cached_property
    def dark_cells(self) -> tuple[DarkCells, ...]:
        """Those that light may fall on: first of any pulse, and then of a lesion's."""
        is_dark = self.darkness.any(axis=0)
        lit = (is_dark & ~skin.barred[skin.labels] for skin in (self.skin, self.lesion_skin))
        return tuple(DarkCells(self.seen.head.points[cells], self.darkness[:, cells]) for cells in lit)

    def is_lesion(self, region: str | None) -> bool:
        return region in self.regions and self.regions[region].lesion is not None

    def gaps(self, poses: Floats, aims: Aims, spot: Spot, beyond: float, region: str | None = None) -> Gaps:
        """From the light of a region's pulses to the keep-outs, exact up to `beyond` metres past the margins."""
        skin = self.lesion_skin if self.is_lesion(region) else self.skin
        return gaps_of(skin, self.shielded, poses, aims, spot, (self.eye_margin + beyond, self.margin + beyond))

    def room_of(self, poses: Floats, aims: Aims, spot: Spot, region: str | None = None) -> Floats:
        """(n,) metres, at most a spot's radius, by which each pulse's light stays out of the planned margins."""
        gaps = self.gaps(poses, aims, spot, spot.radius, region)
        return np.asarray(np.minimum(gaps.eyes - self.eye_margin, gaps.others - self.margin))

    def nearest_region(self, point: Floats) -> str:
        """The region that holds a point, a lesion before any other, or else has the nearest outline."""
        for name in sorted(self.regions, key=self.is_lesion, reverse=True):
            if self.regions[name].holds(point[None])[0]:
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
    if scenario.face.with_eyewear and not face.eyewear.in_scan:
        raise InputError(
            "face.with_eyewear is set, but the scan shows no eyewear that a camera could tell from a bare eye. "
            "Remove that key, and scan the face without eyewear or in the kind that treatment.eyewear names."
        )
    wholes = list(whole_regions(surface, landmarks, scenario))
    lesion_skin = _freed(face.skin, [whole.lesion for whole in wholes if whole.lesion is not None])
    treated: dict[str, Region] = {}
    causes: dict[str, LeftOut] = {}
    for whole in sorted(wholes, key=_precedence):
        if whole.lesion is None:
            neighbours = [region for region in treated.values() if region.lesion is None]
            shape = without(neighbours, whole.chart, treatable(whole, face, scenario), scenario.laser.spot)
            causes[whole.name] = left_out(whole, shape, face.skin, neighbours)
        else:
            shape = whole.wanted if _pulse_fits(whole, replace(face, skin=lesion_skin), scenario) else shapely.Polygon()
            causes[whole.name] = left_out(whole, shape, lesion_skin, [])
        if not shape.is_empty:
            treated[whole.name] = whole.cut_to(shape)
    names = [whole.name for whole in wholes]
    face = replace(
        face,
        regions={name: treated[name] for name in names if name in treated},
        left_out={name: causes[name] for name in names},
    )
    return replace(face, notes=(*_notes_on_map(face.seen, scenario), *_notes_on_regions(face, scenario)))


def _precedence(whole: WholeRegion) -> int:
    """Where two outlines lap, the skin goes to a clinician's own area, then to one of the paper's regions."""
    if area_of(whole.name) not in REGIONS:
        return 0
    return 1 if whole.name in PAPER_REGIONS else 2


def _pulse_fits(lesion: WholeRegion, face: Face, scenario: Scenario) -> bool:
    """Whether a pulse square on a lesion keeps every margin."""
    outwards = lesion.chart.scan_from_chart[None, :3, 2]
    poses = poses_along(lesion.anchors + scenario.tool.standoff * outwards, -outwards, face.chinwards)
    return bool(face.room_of(poses, aim(face.shielded, poses), scenario.laser.spot)[0] > _LESION_SPARE)


def _freed(skin: SkinMap, lesions: list[Floats]) -> SkinMap:
    return skin.without_marks_at(np.array(lesions)) if lesions else skin


def without_regions(surface: Surface, landmarks: Landmarks, scenario: Scenario, seen: SkinMap | None = None) -> Face:
    """The face with its skin map alone."""
    landmarks.check_on(surface)
    own = [own_keep_out(zone, surface, landmarks) for zone in scenario.keep_out]
    seen = seen or look(surface, landmarks)
    skin = seen.without_presumed(zone.name for zone in own if zone.name in (*template.FEATURES, "hair"))
    skin = replace(skin, allowed=seen.allowed + scenario.treatment.allow).without_too_dark()
    eyewear = eyewear_on(surface, landmarks, scenario.treatment.eyewear, scenario.face.with_eyewear)
    skin = skin.with_zones([*own, *eye_zones(surface, landmarks, eyewear)])
    margins = scenario.eye_margin, scenario.safety.margin
    return Face(surface, landmarks, eyewear, seen, skin, *margins, {}, {}, ())


def _notes_on_map(seen: SkinMap, scenario: Scenario) -> Iterator[str]:
    if not seen.saw_colours:
        yield _NOT_LOOKED_FOR
    if seen.basis == "coarse_colour":
        yield _COARSE_COLOURS
    if allowed := scenario.treatment.allow:
        yield f"treatment.allow lets light fall on any {' or '.join(allowed)}. {_BY_ITS_DARKNESS}"
    if allowed == ("beard",):
        yield "A mark in a beard can pass for more of the beard. Look for any, and paint them out."


def _notes_on_regions(face: Face, scenario: Scenario) -> Iterator[str]:
    for name, causes in face.left_out.items():
        if is_lesion_name(name):  # the verdict tells of one that is skipped
            continue
        if name not in face.regions and causes:
            yield f"No spot fits on {title_of(name)}, so it is skipped: {in_words(causes)}."
        yield from notes_on(name, causes)
    if not np.array_equal(face.lesion_skin.labels, face.skin.labels):
        yield f"A lesion is a mark on the skin map, and gets its pulse all the same. {_BY_ITS_DARKNESS}"
    if unasked := [name for name in scenario.region if name not in REGIONS and name not in scenario.region_names]:
        yield f"Your own areas are treated only when asked for by name, and these were not: {', '.join(unasked)}."
