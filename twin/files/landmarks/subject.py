"""A scan and its landmarks, brought to metres and checked against each other."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.cloud import skin_of_cloud
from twin.face.landmarks import EYE_WIDTHS, MOST_OFF_SURFACE, NAMES, Landmarks
from twin.face.looking import look
from twin.face.skin_map import SkinMap
from twin.face.surface import Surface
from twin.files.landmarks.formats import Picks, read_picks
from twin.files.landmarks.names import by_our_names, is_landmark
from twin.files.landmarks.stored_skin import StoredSkin
from twin.files.scans import read_scan_file
from twin.files.text import naming, quoted
from twin.files.units import METRES_PER_UNIT, metres_per
from twin.settings.treatment import KeepOutSettings, RegionSettings

_OTHER_AXES = np.array([-1.0, -1.0, 1.0])  # between RAS and LPS


@dataclass(frozen=True, eq=False)
class Subject:
    """A scan and its landmarks, in metres. `confirmed` is false for a detector's proposal that nobody has checked.

    `seen` is the skin map that the landmark file holds, if it has one. `areas` are those that a clinician drew.
    """

    surface: Surface
    landmarks: Landmarks
    keep_outs: tuple[KeepOutSettings, ...] = ()
    confirmed: bool = True
    notes: tuple[str, ...] = ()
    metres_per_unit: float = 1.0  # of the scan's file
    seen: SkinMap | None = None
    areas: dict[str, RegionSettings] = field(default_factory=dict)


def read_subject(scan: Path, landmark_file: Path, units: str | None = None) -> Subject:
    """The scan, scaled by the landmark file's unit and rid of loose fragments. A point cloud is meshed."""
    picks, notes = read_picks(landmark_file), list[str]()
    with naming(landmark_file):
        points = _the_nine(picks)
        scale = _scale(picks, points, units, notes)
        landmarks = Landmarks.named({name: at * scale for name, at in points.items()})
    raw, left_out = read_scan_file(scan)
    surface = replace(raw, vertices=raw.vertices * scale)
    with naming(landmark_file):
        if picks.from_slicer:
            landmarks = _in_the_scans_axes(landmarks, surface)
        if len(surface.faces) == 0:
            _check_near(landmarks, surface)
    with naming(scan):
        surface, note = skin_of(surface, landmarks)
    with naming(landmark_file):
        landmarks.check_on(surface)
        seen = None if picks.skin is None else _skin_map(picks.skin, raw, surface, landmarks, scale, notes)
    return Subject(surface, landmarks, picks.keep_outs, picks.confirmed, (*notes, *left_out, *note), scale, seen)


def _skin_map(
    stored: StoredSkin, raw: Surface, surface: Surface, landmarks: Landmarks, scale: float, notes: list[str]
) -> SkinMap:
    """A map of another scan would hide what is on this one. Only what was painted out is safe to keep from it."""
    if stored.is_for(raw, landmarks, scale):
        return stored.on(surface, scale)
    notes.append(
        "The landmark file's skin map was made for another scan or other landmarks, so this scan was looked at anew. "
        "What was painted out still is. Confirm the new map with `twin landmarks`."
    )
    return look(surface, landmarks).painted(dab for dab in stored.dabs(scale) if not dab.skin)


def skin_of(scan: Surface, landmarks: Landmarks) -> tuple[Surface, tuple[str, ...]]:
    """The surface to treat, from a mesh or a cloud in metres, and notes on what was done to it."""
    if len(scan.faces) == 0:
        note = (
            f"The scan is a cloud of {len(scan.vertices):,} points. It was cleaned, cut from its background and meshed."
        )
        return skin_of_cloud(scan, landmarks), (note,)
    surface, dropped = scan.without_fragments(landmarks.points)
    return surface, (f"{dropped} loose pieces of the scan, which touch no skin, were ignored.",) if dropped else ()


def unit_of_face(eye_width: float) -> str:
    """The one unit, if any, in which outer eye corners that far apart are a face's."""
    for unit, metres in METRES_PER_UNIT.items():
        if EYE_WIDTHS[0] <= eye_width * metres <= EYE_WIDTHS[1]:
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
    named = picks.metres_per_unit
    if units:
        given = metres_per(None, units)
        if named is not None and not picks.from_slicer and not math.isclose(named, given, rel_tol=1e-6):
            raise InputError(f"gives {named:g} metres per unit, but --units says {units}. Mend one, or leave it out.")
        return given
    if named is not None:
        return named
    unit = unit_of_face(float(np.linalg.norm(points["eye_outer_left"] - points["eye_outer_right"])))
    notes.append(f"The landmarks name no unit. It is taken as {unit}, the only one in which they are a face's size.")
    return METRES_PER_UNIT[unit]


def _gaps(landmarks: Landmarks, scan: Surface) -> Floats:
    if len(scan.faces):
        return scan.distance_from(landmarks.points)
    return np.sqrt([np.square(scan.vertices - point).sum(axis=1).min() for point in landmarks.points])


def _check_near(landmarks: Landmarks, cloud: Surface) -> None:
    """Before the work of meshing. The mesh is then held to the usual bound."""
    if (gaps := _gaps(landmarks, cloud)).max() > 2 * MOST_OFF_SURFACE:
        raise InputError(
            f"the landmark {NAMES[gaps.argmax()]} lies {gaps.max() * 1e3:.0f} mm off the scan's surface. "
            "Check that the landmarks were picked on this cloud, in its unit and axes."
        )


def _in_the_scans_axes(landmarks: Landmarks, scan: Surface) -> Landmarks:
    choices = [landmarks, Landmarks(landmarks.points * _OTHER_AXES)]
    gaps = np.array([_gaps(choice, scan) for choice in choices])
    if gaps.max() <= MOST_OFF_SURFACE:
        raise InputError("the landmarks lie on the scan both as RAS and as LPS. Pick them with `twin landmarks`.")
    return choices[int(np.minimum(gaps, 1).sum(axis=1).argmin())]
