"""Picked points in our JSON, a CSV, MeshLab's .pp, and 3D Slicer's .mrk.json and .fcsv."""

import itertools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pydantic import ValidationError

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks import NAMES, Landmarks
from twin.face.skin_map import EYES
from twin.face.template import FEATURES
from twin.files.landmarks.stored_skin import StoredSkin
from twin.files.single import write_whole
from twin.files.tables import Row, is_number, number, numbers, position_columns, rows_of
from twin.files.text import naming, parse_json, quoted, read_text
from twin.files.units import metres_per
from twin.settings.treatment import KeepOutSettings

FORMAT = 2
_WITHOUT_SKIN_MAP = 1  # such a file keeps the older format, which older versions read
MOST_KEEP_OUTS = 200
_KEYS = ("format", "metres_per_unit", "confirmed", "landmarks", "keep_outs", "skin_map")
_FCSV_COLUMNS = ["id", "x", "y", "z", "ow", "ox", "oy", "oz", "vis", "sel", "lock", "label"]
_NAME_HEADINGS = ("label", "name", "landmark", "point")


@dataclass(frozen=True, eq=False)
class Picks:
    """Labelled points in the scan's unit, and keep-outs in metres.

    Slicer writes mm whatever the scan's unit, and may give points in LPS for a mesh in RAS or the other way about.
    """

    points: list[tuple[str, Floats]]
    metres_per_unit: float | None = None
    keep_outs: tuple[KeepOutSettings, ...] = ()
    confirmed: bool = True
    from_slicer: bool = False
    skin: StoredSkin | None = None


def read_picks(path: Path) -> Picks:
    """The content decides the format."""
    with naming(path):
        text = read_text(path)
        if text.lstrip().startswith("<"):
            return _meshlab(text)
        if not text.lstrip().startswith(("{", "[")) and path.suffix.lower() != ".json":
            return _table(text)
        content = parse_json(text)
        try:
            return _slicer(content) if "markups" in content else _ours(content)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                'is no landmark file. Give {"metres_per_unit": 0.001, "landmarks": {"nose_tip": [x, y, z], ...}}, '
                "or make one with `twin landmarks`."
            ) from error


def write_landmarks(
    landmarks: Landmarks,
    path: Path,
    confirmed: bool = True,
    keep_outs: Sequence[KeepOutSettings] = (),
    metres_per_unit: float = 1.0,
    skin: StoredSkin | None = None,
) -> None:
    """Our JSON, from values in metres. Every length in the file is in the scan's unit."""
    zones = [scaled_keep_out(zone.model_dump(exclude_none=True), 1 / metres_per_unit) for zone in keep_outs]
    named = dict(zip(NAMES, (landmarks.points / metres_per_unit).tolist(), strict=True))
    version = _WITHOUT_SKIN_MAP if skin is None else FORMAT
    content = {"format": version, "metres_per_unit": metres_per_unit, "confirmed": confirmed, "landmarks": named}
    if zones:
        content["keep_outs"] = zones
    if skin is not None:
        content["skin_map"] = skin.model_dump()
    write_whole(path, json.dumps(content, indent=2) + "\n")


def keep_outs_of(zones: Any, metres_per_unit: float) -> tuple[KeepOutSettings, ...]:
    """From JSON in the scan's unit."""
    if not isinstance(zones, list) or len(zones) > MOST_KEEP_OUTS:
        raise InputError(f"keep_outs must be a list of at most {MOST_KEEP_OUTS}.")
    try:
        keep_outs = tuple(KeepOutSettings.model_validate(scaled_keep_out(zone, metres_per_unit)) for zone in zones)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"a keep-out is wrong at {quoted(fault['loc'][:1])}: {fault['msg']} (in metres).") from error
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError("a keep-out needs a name, and `point` with `radius` or else `polygon`, in numbers.") from error
    for zone in keep_outs:
        # In a scenario such a name replaces the feature's own keep-out. One that is picked may only add to them.
        if zone.name in (*FEATURES, *EYES, "hair"):
            raise InputError(f"{quoted(zone.name)} is the name of a keep-out that every face has. Choose another.")
    return keep_outs


def scaled_keep_out(zone: dict[str, Any], scale: float) -> dict[str, Any]:
    return {key: at if key == "name" else (np.array(at, float) * scale).tolist() for key, at in zone.items()}


def point_of(label: str, given: Any) -> tuple[str, Floats]:
    """Three numbers, perhaps typed as text."""
    if not isinstance(given, list) or len(given) != 3:
        raise InputError(f"the point {quoted(label)} is {quoted(given)}. Give three numbers.")
    point = np.array([number(str(each).strip(), f"a coordinate of {quoted(label)}") for each in given])
    return label, point.clip(-1e30, 1e30)


def _ours(content: dict[str, Any]) -> Picks:
    points = [point_of(label, at) for label, at in content["landmarks"].items() if at is not None]
    if number(str(content.get("format", FORMAT)), "format") > FORMAT:
        raise InputError(f"is format {content['format']}, and this version reads up to {FORMAT}. Upgrade twin.")
    for key in content.keys() - _KEYS:  # other keys are notes, but a misspelt one would drop a keep-out
        if re.match(r"keep.?out|confirm|met(er|re)s.?per|skin.?map", key.strip().lower()):
            raise InputError(f"has the key {quoted(key)}. The keys are {', '.join(_KEYS)}.")
    if not isinstance(confirmed := content.get("confirmed", True), bool):
        raise InputError(f"confirmed is {quoted(confirmed)}. Give true or false.")
    if (given := content.get("metres_per_unit")) is None:
        for key in ("keep_outs", "skin_map"):
            if content.get(key):
                raise InputError(f"has {key} but no metres_per_unit. Add it.")
        return Picks(points, confirmed=confirmed)
    if not 1e-9 < (scale := number(str(given).strip(), "metres_per_unit")) < 1e9:
        raise InputError(f"metres_per_unit is {scale:g}. Give the length of the scan's unit, as 0.001 for mm.")
    skin = StoredSkin.parsed(content["skin_map"]) if "skin_map" in content else None
    return Picks(points, scale, keep_outs_of(content.get("keep_outs", []), scale), confirmed, skin=skin)


def _slicer(content: dict[str, Any]) -> Picks:
    points, scales = [], set()
    for markup in content["markups"]:
        unit = markup.get("coordinateUnits", "mm")
        scales.add(metres_per(unit[0] if isinstance(unit, list) and unit else unit, None))
        flip = (-1, -1, 1) if markup.get("coordinateSystem") == "RAS" else (1, 1, 1)
        placed = [each for each in markup.get("controlPoints", ()) if _is_placed(each)]
        points += [(label, at * flip) for label, at in (point_of(str(p.get("label")), p["position"]) for p in placed)]
    if len(scales) != 1:
        raise InputError("holds no point list, or lists in different units. Save the nine landmarks as one list.")
    return Picks(points, scales.pop(), from_slicer=True)


def _is_placed(control_point: dict[str, Any]) -> bool:
    return str(control_point.get("positionStatus", "defined")).strip().lower() == "defined"


def _meshlab(text: str) -> Picks:
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which a file of picked points never does. Save it again in MeshLab.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML ({error}). Save it again in MeshLab.") from error
    active = [each for each in root.iterfind(".//{*}point") if each.get("active", "1").strip() not in ("0", "false")]
    return Picks([point_of(each.get("name", ""), [each.get(axis, "") for axis in "xyz"]) for each in active])


def _table(text: str) -> Picks:
    """Slicer's .fcsv, or rows of a name and x, y, z under an optional header."""
    from_slicer = bool(re.search(r"(?i)markups fiducial|vtkMRML|# columns", text))
    header = Row(0, _FCSV_COLUMNS if from_slicer else ["name", "x", "y", "z"])
    rows: list[Row] = []
    for row in itertools.islice(rows_of(text), 100_000):
        if not rows and position_columns(row)[0]:
            header = Row(row.line, [re.sub(r"^#\s*(columns\s*=)?\s*", "", row.cells[0]), *row.cells[1:]])
        elif not row.is_comment and (rows or sum(map(is_number, row.cells)) >= 2):
            rows.append(row)
    columns, unit = position_columns(header)
    names = [cell.lower() for cell in header.cells]
    label = next((names.index(name) for name in _NAME_HEADINGS if name in names), 0 if columns[0] else max(columns) + 1)
    table = numbers(rows, columns, 100 if from_slicer else max(len(names), label + 1))
    points = [(row.cell(label), at) for row, at in zip(rows, table, strict=True) if np.isfinite(at).all()]
    unit = unit or ("mm" if from_slicer else None)
    return Picks(points, metres_per(unit, None) if unit else None, from_slicer=from_slicer)
