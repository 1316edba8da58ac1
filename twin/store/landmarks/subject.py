"""A scan and its landmarks, brought to metres and checked against each other."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.face import without_regions
from twin.face.landmarks.points import EYE_WIDTHS, MOST_OFF_SURFACE, NAMES, Landmarks
from twin.face.scan.cloud import skin_of_cloud
from twin.face.skin.looking import look
from twin.face.skin.skin_map import SkinMap
from twin.formats.scans import read_scan_file
from twin.formats.scans.depth_image import doubting_the_unit
from twin.formats.text import naming, quoted
from twin.formats.units import METRES_PER_UNIT, metres_per
from twin.geometry.surface import Surface
from twin.settings.scenario import Scenario
from twin.settings.treatment import KeepOutSettings, RegionSettings
from twin.store.landmarks.area_check import check_area
from twin.store.landmarks.formats import RAS_TO_LPS, read_picks
from twin.store.landmarks.names import by_our_names, is_landmark
from twin.store.landmarks.picks import Picks
from twin.store.landmarks.stored_skin import StoredSkin

OF_ANOTHER_SCAN = (
    "The landmark file's skin map was made for another scan or other landmarks, so this scan was looked at anew. "
    "What was painted out still is. Confirm the new map with `twin landmarks`."
)
_MOST_OFF_CLOUD = 2 * MOST_OFF_SURFACE  # a cloud has gaps between its points
_FARTHEST_GAP = 1.0  # metres. A point that misses the scan altogether counts as this far from it


@dataclass(frozen=True, eq=False)
class Subject:
    """A person's scan with its landmarks and whatever was drawn on it, in metres.

    `confirmed` is false for a detector's proposal that nobody has checked, or for another scan's points.
    `areas` are those that a clinician drew
    to be treated, by name. `seen` is the skin map, if the landmark file holds one or it was made to check the areas.
    Only a generated head knows its `skin_type`, since a scan's colours are not calibrated.
    """

    surface: Surface
    landmarks: Landmarks
    keep_outs: tuple[KeepOutSettings, ...] = ()
    confirmed: bool = True
    notes: tuple[str, ...] = ()
    metres_per_unit: float = 1.0  # of the scan's file
    seen: SkinMap | None = None
    areas: dict[str, RegionSettings] = field(default_factory=dict)
    skin_type: int | None = None

    def marked_up(self, scenario: Scenario) -> Scenario:
        """The scenario with the keep-outs and the areas that were drawn on this scan, and the skin type if known."""
        keep_outs = scenario.keep_out + self.keep_outs
        treatment = scenario.treatment.model_copy(update={"skin_type": scenario.treatment.skin_type or self.skin_type})
        return scenario.model_copy(
            update={"keep_out": keep_outs, "region": self.areas | scenario.region, "treatment": treatment}
        )


def read_subject(scan: Path, landmark_file: Path, units: str | None = None) -> Subject:
    """The scan, scaled by the landmark file's unit and rid of loose fragments. A point cloud is meshed."""
    subject = read_subject_to_edit(scan, landmark_file, units)
    if not subject.areas:
        return subject
    with naming(landmark_file):
        return _with_areas_checked(subject)


def read_subject_to_edit(scan: Path, landmark_file: Path, units: str | None = None) -> Subject:
    """As `read_subject`, but an area may be misplaced or cross itself, so that a person can mend it on the page."""
    picks = read_picks(landmark_file)
    notes: list[str] = []
    with naming(landmark_file):
        points = _the_nine(picks)
    raw, notes_on_file = read_scan_file(scan)
    with doubting_the_unit(scan, notes_on_file), naming(landmark_file):
        scale = _scale(picks, points, units, notes)
        landmarks = Landmarks.named({name: at * scale for name, at in points.items()})
        surface = replace(raw, vertices=raw.vertices * scale)
        if picks.from_slicer:
            landmarks = _in_the_scans_axes(landmarks, surface)
        if len(surface.faces) == 0:
            _check_near(landmarks, surface)
    with naming(scan):
        surface, notes_on_skin = skin_of(surface, landmarks)
    with naming(landmark_file):
        landmarks.check_on(surface)
        seen = None if picks.skin is None else _skin_map(picks.skin, raw, surface, landmarks, scale, notes)
    return Subject(
        surface,
        landmarks,
        keep_outs=picks.keep_outs,
        confirmed=picks.confirmed and OF_ANOTHER_SCAN not in notes,
        notes=(*notes, *notes_on_file, *notes_on_skin),
        metres_per_unit=scale,
        seen=seen,
        areas=picks.areas,
    )


def _with_areas_checked(subject: Subject) -> Subject:
    face = without_regions(subject.surface, subject.landmarks, Scenario(keep_out=subject.keep_outs), subject.seen)
    notes = list(subject.notes)
    for name, area in subject.areas.items():
        try:
            notes += check_area(name, area, face)
        except InputError as error:
            raise InputError(f"{error} `twin landmarks` opens the file to mend it.") from error
    return replace(subject, seen=face.seen, notes=tuple(notes))


def _skin_map(
    stored: StoredSkin, raw: Surface, surface: Surface, landmarks: Landmarks, scale: float, notes: list[str]
) -> SkinMap:
    """A map of another scan would hide what is on this one. Only what was painted out is safe to keep from it."""
    if stored.is_for(raw, landmarks, scale):
        seen = stored.on(surface, scale)
        return seen.without_skin_above(landmarks["hairline"]) if seen.dabs else seen
    notes.append(OF_ANOTHER_SCAN)
    return look(surface, landmarks).painted((dab for dab in stored.dabs(scale) if not dab.skin), landmarks["hairline"])


def skin_of(scan: Surface, landmarks: Landmarks) -> tuple[Surface, tuple[str, ...]]:
    """The surface to treat, from a mesh or a cloud in metres, and notes on what was done to it."""
    if len(scan.faces) == 0:
        note = (
            f"The scan is a cloud of {len(scan.vertices):,} points. It was cleaned, cut from its background and meshed."
        )
        return skin_of_cloud(scan, landmarks), (note,)
    surface, dropped = scan.without_fragments(landmarks.points)
    if not dropped:
        return surface, ()
    return surface, (f"{dropped} loose pieces of the scan, which touch no skin, were ignored.",)


def unit_of_face(eye_width: float) -> str:
    """The one unit, if any, in which outer eye corners that far apart are a face's."""
    narrowest, widest = EYE_WIDTHS
    for unit, metres in METRES_PER_UNIT.items():
        if narrowest <= eye_width * metres <= widest:
            return unit
    raise InputError(
        f"names no unit, and the outer eye corners are {eye_width:.4g} units apart, which is no face in m, cm or mm. "
        "Give the scan's scale with `twin landmarks --eye-width` or --metres-per-unit."
    )


def _the_nine(picks: Picks) -> dict[str, Floats]:
    points = by_our_names(picks.points)
    if missing := [name for name in NAMES if name not in points]:
        unknown = [quoted(label) for label, _ in picks.points if not is_landmark(label)]
        hint = f" These names are not known: {', '.join(unknown[:9])}." if unknown else ""
        raise InputError(f"these landmarks are missing: {', '.join(missing)}. All nine are needed.{hint}")
    return points


def _scale(picks: Picks, points: dict[str, Floats], units: str | None, notes: list[str]) -> float:
    """Metres per unit: from `--units`, or else from the file, or else from the size of the face."""
    named = picks.metres_per_unit
    if units:
        given = metres_per(None, units)
        contradicts_the_file = named is not None and not math.isclose(named, given, rel_tol=1e-6)
        if contradicts_the_file and not picks.from_slicer:
            raise InputError(f"gives {named:g} metres per unit, but --units says {units}. Mend one, or leave it out.")
        return given
    if named is not None:
        return named
    unit = unit_of_face(float(np.linalg.norm(points["eye_outer_left"] - points["eye_outer_right"])))
    notes.append(f"The landmarks name no unit. It is taken as {unit}, the only one in which they are a face's size.")
    return METRES_PER_UNIT[unit]


def _gaps(landmarks: Landmarks, scan: Surface) -> Floats:
    """(9,) metres from each landmark to a mesh, or to the nearest point of a cloud."""
    if len(scan.faces):
        return scan.distance_from(landmarks.points)
    return np.sqrt([np.square(scan.vertices - point).sum(axis=1).min() for point in landmarks.points])


def _check_near(landmarks: Landmarks, cloud: Surface) -> None:
    """Before the work of meshing. The mesh is then held to the usual bound."""
    gaps = _gaps(landmarks, cloud)
    if gaps.max() > _MOST_OFF_CLOUD:
        raise InputError(
            f"the landmark {NAMES[gaps.argmax()]} lies {gaps.max() * 1e3:.0f} mm off the scan's surface. "
            "Check that the landmarks were picked on this cloud, in its unit and axes."
        )


def _in_the_scans_axes(landmarks: Landmarks, scan: Surface) -> Landmarks:
    """Slicer's landmarks as LPS or as RAS, whichever lies on the scan."""
    choices = [landmarks, Landmarks(landmarks.points * RAS_TO_LPS)]
    gaps = np.array([_gaps(choice, scan) for choice in choices])
    if gaps.max() <= MOST_OFF_SURFACE:
        raise InputError("the landmarks lie on the scan both as RAS and as LPS. Pick them with `twin landmarks`.")
    total_gaps = np.minimum(gaps, _FARTHEST_GAP).sum(axis=1)
    return choices[int(total_gaps.argmin())]
