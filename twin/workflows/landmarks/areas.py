"""A clinician's own areas on the landmark page: reading what was drawn and typed, and what can be treated of it.

On the page an area has a `name`, a `shape` (`outline` or `lesions`), its `points` in the scan's unit, and its
`millijoules` and `passes` as they were typed.
"""

import re
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError
from scipy.spatial import cKDTree

from twin.errors import InputError
from twin.face.face import Face
from twin.face.skin.skin_map import Label
from twin.formats.text import quoted
from twin.settings.laser import LaserSettings
from twin.settings.table import Point, Table
from twin.settings.treatment import RegionSettings
from twin.store.landmarks.area_check import cells_inside, check_area, edge_on_skin, numbered_lesions
from twin.store.landmarks.areas import MOST_AREAS, area_as_json, area_of, check_name

_DEFAULT_SPOT = LaserSettings().spot
_SPOT_IN_WORDS = f"the default spot of {2e3 * _DEFAULT_SPOT.radius:.0f} mm"
_CM2_PER_M2 = 1e4
_MILLIJOULES_PER_JOULE = 1000
_MOST_MILLIJOULES = 100_000
_PASSES = [str(count) for count in range(1, 11)]
# A comma before three digits could mark thousands or decimals, so it is no number.
_TYPED_NUMBER = re.compile(r"[0-9]*\.?[0-9]+|[0-9]+,[0-9]{1,2}")


class _Drawn(Table):
    """An area as the page sends it."""

    name: str
    shape: Literal["outline", "lesions"]
    points: list[Any]
    millijoules: str = ""
    passes: str = ""


def preview_areas(sent: Any, face: Face, metres_per_unit: float) -> list[dict[str, Any]]:
    """What the page shows of each area, or else its `fault`. One bad area does not hide the others."""
    areas = _parsed(sent)
    previews = []
    for drawn in areas:
        try:
            area = _settings_of(drawn, areas, metres_per_unit)
            notes = check_area(drawn.name, area, face)
        except InputError as error:
            previews.append({"fault": str(error)})
            continue
        if area.outline:
            edge = edge_on_skin(np.array(area.outline), face) / metres_per_unit
            line = {"corners": drawn.points, "edge": edge.tolist()}
            previews.append(_outline_preview(area.outline, face, notes) | line)
        elif area.lesions:
            previews.append(_lesions_preview(area.lesions, face, notes))
    return previews


def area_for_page(name: str, area: RegionSettings, metres_per_unit: float) -> dict[str, Any]:
    """A stored area, as the page holds it."""
    shape = "outline" if area.outline else "lesions"
    energy = area.pulse_energy
    return {
        "name": name,
        "shape": shape,
        "points": area_as_json(name, area, metres_per_unit)[shape],
        "millijoules": "" if energy is None else f"{energy * _MILLIJOULES_PER_JOULE:.12g}",
        "passes": "" if area.passes is None else str(area.passes),
    }


def areas_from_page(sent: Any, face: Face, metres_per_unit: float) -> dict[str, RegionSettings]:
    """The page's areas by name, in metres. The first that has a fault is refused."""
    drawn_areas = _parsed(sent)
    areas = {drawn.name: _settings_of(drawn, drawn_areas, metres_per_unit) for drawn in drawn_areas}
    for name, area in areas.items():
        check_area(name, area, face)
    return areas


def _parsed(sent: Any) -> list[_Drawn]:
    try:
        areas = TypeAdapter(list[_Drawn]).validate_python(sent)
    except ValidationError as error:
        raise InputError("Each area needs a name, a shape and points.") from error
    if len(areas) > MOST_AREAS:
        raise InputError(f"A file holds at most {MOST_AREAS} areas. Delete some.")
    return areas


def _settings_of(drawn: _Drawn, areas: list[_Drawn], metres_per_unit: float) -> RegionSettings:
    check_name(drawn.name)
    if sum(other.name == drawn.name for other in areas) > 1:
        raise InputError(f"two areas are called {quoted(drawn.name)}. Rename one.")
    entry = {
        "name": drawn.name,
        drawn.shape: drawn.points,
        "pulse_energy": _joules(drawn.millijoules.strip()),
        "passes": _passes(drawn.passes.strip()),
    }
    return area_of(entry, metres_per_unit)


def _joules(typed: str) -> float | None:
    if not typed:
        return None
    if _TYPED_NUMBER.fullmatch(typed):
        millijoules = float(typed.replace(",", "."))
        if 0 < millijoules <= _MOST_MILLIJOULES:
            return millijoules / _MILLIJOULES_PER_JOULE
    raise InputError(
        f"{quoted(typed)} cannot be a pulse's energy. Type millijoules as a plain number, such as 80 or 12.5, "
        f"above 0 and at most {_MOST_MILLIJOULES}. Or leave it empty."
    )


def _passes(typed: str) -> int | None:
    if not typed:
        return None
    if typed not in _PASSES:
        raise InputError(f"{quoted(typed)} cannot be a number of passes. Type 1 to {_PASSES[-1]}, or leave it empty.")
    return int(typed)


def _outline_preview(outline: tuple[Point, ...], face: Face, notes: list[str]) -> dict[str, Any]:
    head = face.skin.head
    inside = cells_inside(np.array(outline), face)
    cell_areas = head.areas[inside]
    is_dark = face.room(head.points[inside]) <= 0
    warnings = list(notes)
    if is_dark.any():
        percent = max(round(100 * np.average(is_dark, weights=cell_areas)), 1)
        warnings.append(f"About {percent} % of it is in or beside a keep-out, and gets no light.")
    if cell_areas.sum() < _DEFAULT_SPOT.area:
        warnings.append(f"It is smaller than {_SPOT_IN_WORDS}, and may be skipped. Mark it as a lesion instead.")
    return {"summary": f"About {cell_areas.sum() * _CM2_PER_M2:.1f} cm².", "warnings": warnings}


def _lesions_preview(lesions: tuple[Point, ...], face: Face, notes: list[str]) -> dict[str, Any]:
    points = np.array(lesions)
    labels = face.skin.at(points)
    on_a_mark = labels == Label.MARK
    near_a_keep_out = (labels == Label.SKIN) & (face.room(points) < _DEFAULT_SPOT.reach)
    to_the_next = np.asarray(cKDTree(points).query(points, k=2)[0])[:, 1]
    concerns = {
        "On a mole or other mark, which absorbs more than skin and is no keep-out for its own pulse": on_a_mark,
        f"Too near a keep-out for {_SPOT_IN_WORDS}": near_a_keep_out,
        f"Closer together than {_SPOT_IN_WORDS}, so their pulses overlap": to_the_next < 2 * _DEFAULT_SPOT.radius,
    }
    warnings = [f"{concern}: {numbered_lesions(which)}." for concern, which in concerns.items() if which.any()]
    count = "1 lesion" if len(points) == 1 else f"{len(points)} lesions"
    return {"summary": f"{count}.", "warnings": notes + warnings}
