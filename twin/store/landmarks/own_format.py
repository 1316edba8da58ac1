"""twin's own landmark file, which is JSON. Every length in it is in the scan's unit."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from twin.errors import InputError
from twin.face.landmarks.points import EYE_WIDTHS, NAMES, Landmarks
from twin.formats.tables import number
from twin.formats.text import quoted
from twin.settings.treatment import KeepOutSettings, RegionSettings
from twin.store.landmarks.areas import SHAPES, area_as_json, areas_of
from twin.store.landmarks.keep_outs import keep_out_as_json, keep_outs_of
from twin.store.landmarks.picks import Picks, point_of
from twin.store.landmarks.stored_skin import StoredSkin
from twin.store.single import write_whole

# A file gets the oldest format that holds all of it. An older twin then reads it whole, or refuses it.
_FIRST_FORMAT = 1
_FORMAT_WITH_SKIN_MAP = 2
_FORMAT_WITH_AREAS = 3
FORMAT = _FORMAT_WITH_AREAS

_KEYS = ("format", "metres_per_unit", "confirmed", "landmarks", "keep_outs", "areas", "skin_map")
_EYE_WIDTH = "measured_eye_width_mm"  # only the page needs it, so an older twin may take it for a note
_LIKE_A_KEY = re.compile(r"keep.?out|confirm|met(er|re)s.?per|skin.?map")
_LIKE_AREAS = re.compile(r"area|region|lesion")
_SMALLEST_UNIT = 1e-9  # metres
_LARGEST_UNIT = 1e9


def write_landmarks(
    landmarks: Landmarks,
    path: Path,
    confirmed: bool = True,
    keep_outs: Sequence[KeepOutSettings] = (),
    metres_per_unit: float = 1.0,
    skin: StoredSkin | None = None,
    areas: Mapping[str, RegionSettings] | None = None,
    measured_eye_width: float | None = None,
) -> None:
    """Write a landmark file. The landmarks, keep-outs, areas and eye width are given in metres."""
    content = {
        "format": _FIRST_FORMAT,
        "metres_per_unit": metres_per_unit,
        "confirmed": confirmed,
        "landmarks": dict(zip(NAMES, (landmarks.points / metres_per_unit).tolist(), strict=True)),
    }
    if measured_eye_width is not None:
        content[_EYE_WIDTH] = round(measured_eye_width * 1e3, 6)
    if keep_outs:
        content["keep_outs"] = [keep_out_as_json(zone, metres_per_unit) for zone in keep_outs]
    if skin is not None:
        content["format"] = _FORMAT_WITH_SKIN_MAP
        content["skin_map"] = skin.model_dump()
    if areas:
        content["format"] = _FORMAT_WITH_AREAS
        content["areas"] = [area_as_json(name, area, metres_per_unit) for name, area in areas.items()]
    write_whole(path, json.dumps(content, indent=2) + "\n")


def own_picks(content: dict[str, Any]) -> Picks:
    """From the file's parsed JSON."""
    version = number(str(content.get("format", _FIRST_FORMAT)), "format")
    if version > FORMAT:
        raise InputError(f"is format {content['format']}, and this version reads up to {FORMAT}. Upgrade twin.")
    points = [(label, point_of(label, at)) for label, at in content["landmarks"].items() if at is not None]
    eye_width = _measured_eye_width(content)
    content = _without_notes(content, version)
    confirmed = content.get("confirmed", True)
    if not isinstance(confirmed, bool):
        raise InputError(f"confirmed is {quoted(confirmed)}. Give true or false.")
    scale = _metres_per_unit(content)
    if scale is None:
        return Picks(points, confirmed=confirmed)
    return Picks(
        points,
        metres_per_unit=scale,
        confirmed=confirmed,
        skin=StoredSkin.parsed(content["skin_map"]) if "skin_map" in content else None,
        keep_outs=keep_outs_of(content.get("keep_outs", []), scale),
        areas=areas_of(content.get("areas", []), scale),
        measured_eye_width=eye_width,
    )


def _measured_eye_width(content: dict[str, Any]) -> float | None:
    if content.get(_EYE_WIDTH) is None:
        return None
    metres = number(str(content[_EYE_WIDTH]).strip(), _EYE_WIDTH) / 1e3
    if not EYE_WIDTHS[0] <= metres <= EYE_WIDTHS[1]:
        raise InputError(f"{_EYE_WIDTH} is {metres * 1e3:g}, which is no face's. Give 60 to 125, or delete that key.")
    return metres


def _without_notes(content: dict[str, Any], version: float) -> dict[str, Any]:
    """Any other key is the user's note, unless it looks like one of ours misspelt: that would drop what it holds."""
    knows_areas = version >= _FORMAT_WITH_AREAS
    for key in content.keys() - _KEYS:
        spelling = key.strip().lower()
        if _LIKE_A_KEY.match(spelling) or (knows_areas and _LIKE_AREAS.match(spelling)):
            raise InputError(f"has the key {quoted(key)}. The keys are {', '.join(_KEYS)}.")
    ours = {key: value for key, value in content.items() if key in _KEYS}
    if not knows_areas and not _holds_an_area(ours.get("areas")):
        ours.pop("areas", None)  # in an older format, a note could have that name
    return ours


def _holds_an_area(value: Any) -> bool:
    entries = value if isinstance(value, list) else []
    return any(isinstance(entry, dict) and {"name", shape} <= entry.keys() for entry in entries for shape in SHAPES)


def _metres_per_unit(content: dict[str, Any]) -> float | None:
    given = content.get("metres_per_unit")
    if given is None:
        for key in ("keep_outs", "areas", "skin_map"):
            if content.get(key):
                raise InputError(f"has {key} but no metres_per_unit. Add it.")
        return None
    scale = number(str(given).strip(), "metres_per_unit")
    if not _SMALLEST_UNIT < scale < _LARGEST_UNIT:
        raise InputError(f"metres_per_unit is {scale:g}. Give the length of the scan's unit, as 0.001 for mm.")
    return scale
