"""A clinician's own areas as a landmark file holds them, under the key `areas`."""

import re
import unicodedata
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from twin.errors import InputError
from twin.formats.text import quoted
from twin.settings.regions import REGIONS, WHOLE_FACE, is_own_name
from twin.settings.treatment import RegionSettings
from twin.store.landmarks.picks import point_of

MOST_AREAS = 50
SHAPES = ("outline", "lesions")  # an area has one of these keys
_WANTED = {
    "outline": "An outline needs 3 to 2,000 corners",
    "lesions": "Mark 1 to 200 lesions",
    "pulse_energy": "Give a number of joules, above 0 and at most 100",
    "passes": "Give a whole number from 1 to 10",
}
_KEYS = ("name", *_WANTED)


def areas_of(entries: Any, metres_per_unit: float) -> dict[str, RegionSettings]:
    """By name and in metres, from JSON in the scan's unit."""
    if not isinstance(entries, list) or len(entries) > MOST_AREAS:
        raise InputError(f"areas must be a list of at most {MOST_AREAS}.")
    areas: dict[str, RegionSettings] = {}
    for entry in entries:
        if not isinstance(entry, dict) or "name" not in entry:
            raise InputError("each area needs a `name`, and an `outline` or `lesions`.")
        name = entry["name"]
        check_name(name)
        if name in areas:
            raise InputError(f"two areas are called {quoted(name)}. Rename one.")
        areas[name] = area_of(entry, metres_per_unit)
    return areas


def area_of(entry: dict[str, Any], metres_per_unit: float) -> RegionSettings:
    """One entry of `areas`, in metres."""
    title = f"the area {quoted(entry['name'])}"
    for key in entry:
        if key not in _KEYS:
            raise InputError(f"{title} has the key {quoted(key)}. The keys are {', '.join(_KEYS)}.")
    shapes = [key for key in SHAPES if entry.get(key) is not None]
    if len(shapes) != 1:
        raise InputError(f"{title} needs either an `outline` or `lesions`.")
    shape = shapes[0]
    if not isinstance(entry[shape], list):
        raise InputError(f"{title} needs a list of points as its `{shape}`.")
    points = [(point_of(entry["name"], point) * metres_per_unit).tolist() for point in entry[shape]]
    settings = {shape: points} | {key: _as_number(entry.get(key)) for key in ("pulse_energy", "passes")}
    try:
        return RegionSettings.model_validate(settings)
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        found = f"{len(points)} point(s)" if key == shape else f"{quoted(entry[key])} as its `{key}`"
        raise InputError(f"{title} has {found}. {_WANTED[key]}.") from error


def area_as_json(name: str, area: RegionSettings, metres_per_unit: float) -> dict[str, Any]:
    """One entry of `areas`, in the scan's unit."""
    entry = {"name": name} | area.model_dump(include=set(_WANTED), exclude_none=True)
    for shape in entry.keys() & SHAPES:
        entry[shape] = (np.array(entry[shape]) / metres_per_unit).tolist()
    return entry


def area_in_words(name: str, area: RegionSettings) -> str:
    """As `Area scar: an outline of 5 corners, 80 mJ a pulse, 2 passes.`"""
    facts = []
    if area.outline:
        facts.append(f"an outline of {len(area.outline)} corners")
    if area.lesions:
        facts.append("1 lesion" if len(area.lesions) == 1 else f"{len(area.lesions)} lesions")
    if area.pulse_energy:
        facts.append(f"{area.pulse_energy * 1e3:g} mJ a pulse")
    if area.passes:
        facts.append("1 pass" if area.passes == 1 else f"{area.passes} passes")
    return f"Area {name}: {', '.join(facts)}."


def check_name(name: Any) -> None:
    """Refuse a name that `--region` could not take."""
    if name in (WHOLE_FACE, *REGIONS):
        raise InputError(f"{quoted(name)} is a region that every face has. Choose another name, such as my_{name}.")
    if name == "":
        raise InputError("an area needs a name, such as scar_2.")
    if not isinstance(name, str) or not is_own_name(name):
        raise InputError(
            f"{quoted(name)} cannot be an area's name. Start with a letter, and use up to 40 of a to z, 0 to 9 "
            f"and _, as in {_good_name_like(str(name))}."
        )


def _as_number(value: Any) -> Any:
    """Other programs write 2 as `2.0` or `"2"`. Whatever is no number is left as it is, to be refused."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    is_whole = isinstance(value, float) and value.is_integer()
    return int(value) if is_whole else value


def _good_name_like(name: str) -> str:
    without_accents = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    suggestion = "_".join(re.findall(r"[a-z0-9]+", without_accents.lower()))
    return suggestion if is_own_name(suggestion) else "scar_2"
