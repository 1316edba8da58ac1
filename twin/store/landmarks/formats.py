"""Reads picked points in any format: our JSON, a CSV, MeshLab's .pp, and 3D Slicer's .mrk.json and .fcsv."""

import itertools
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from twin.errors import InputError
from twin.formats.tables import Row, is_number, numbers, position_columns, rows_of
from twin.formats.text import naming, parse_json, read_text
from twin.formats.units import metres_per
from twin.store.landmarks.own_format import own_picks
from twin.store.landmarks.picks import Picks, point_of

RAS_TO_LPS = np.array([-1.0, -1.0, 1.0])  # times a point. It also takes LPS to RAS
_FCSV_COLUMNS = ["id", "x", "y", "z", "ow", "ox", "oy", "oz", "vis", "sel", "lock", "label"]
_PLAIN_COLUMNS = ["name", "x", "y", "z"]
_NAME_HEADINGS = ("label", "name", "landmark", "point")
_MOST_ROWS = 100_000
_MOST_FCSV_COLUMNS = 100  # Slicer writes more columns than its header names


def read_picks(path: Path) -> Picks:
    """Read a landmark file. Its content decides the format."""
    with naming(path):
        text = read_text(path)
        if text.lstrip().startswith("<"):
            return _meshlab(text)
        is_json = text.lstrip().startswith(("{", "[")) or path.suffix.lower() == ".json"
        if not is_json:
            return _table(text)
        content = parse_json(text)
        try:
            return _slicer(content) if "markups" in content else own_picks(content)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(
                'is no landmark file. Give {"metres_per_unit": 0.001, "landmarks": {"nose_tip": [x, y, z], ...}}, '
                "or make one with `twin landmarks`."
            ) from error


def _slicer(content: dict[str, Any]) -> Picks:
    points = []
    scales = set()
    for markup in content["markups"]:
        unit = markup.get("coordinateUnits", "mm")
        if isinstance(unit, list) and unit:  # a code, its coding scheme and its meaning
            unit = unit[0]
        scales.add(metres_per(unit, None))
        to_lps = RAS_TO_LPS if markup.get("coordinateSystem") == "RAS" else np.ones(3)
        for control_point in filter(_is_placed, markup.get("controlPoints", ())):
            label = str(control_point.get("label"))
            points.append((label, point_of(label, control_point["position"]) * to_lps))
    if len(scales) != 1:
        raise InputError("holds no point list, or lists in different units. Save the nine landmarks as one list.")
    return Picks(points, scales.pop(), from_slicer=True)


def _is_placed(control_point: dict[str, Any]) -> bool:
    return str(control_point.get("positionStatus", "defined")).strip().lower() == "defined"


def _meshlab(text: str) -> Picks:
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which a file of picked points never does. Save it again in MeshLab.")
    without_declaration = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    try:
        root = ElementTree.fromstring(without_declaration)
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid XML ({error}). Save it again in MeshLab.") from error
    points = []
    for element in root.iterfind(".//{*}point"):
        is_active = element.get("active", "1").strip() not in ("0", "false")
        if is_active:
            label = element.get("name", "")
            points.append((label, point_of(label, [element.get(axis, "") for axis in "xyz"])))
    return Picks(points)


def _table(text: str) -> Picks:
    """Slicer's .fcsv, or rows of a name and x, y, z under an optional header."""
    from_slicer = bool(re.search(r"(?i)markups fiducial|vtkMRML|# columns", text))
    header, rows = _header_and_rows(text, _FCSV_COLUMNS if from_slicer else _PLAIN_COLUMNS)
    columns, unit = position_columns(header)
    name_column = _name_column(header, columns)
    width = _MOST_FCSV_COLUMNS if from_slicer else max(len(header.cells), name_column + 1)
    positions = numbers(rows, columns, width)
    points = [(row.cell(name_column), at) for row, at in zip(rows, positions, strict=True) if np.isfinite(at).all()]
    if from_slicer and not unit:
        unit = "mm"
    return Picks(points, metres_per(unit, None) if unit else None, from_slicer=from_slicer)


def _header_and_rows(text: str, usual_columns: list[str]) -> tuple[Row, list[Row]]:
    """Titles and comments are skipped. A table with no header has the usual columns."""
    header = Row(0, usual_columns)
    rows: list[Row] = []
    for row in itertools.islice(rows_of(text), _MOST_ROWS):
        before_the_points = not rows
        is_header = before_the_points and position_columns(row)[0]
        is_title = before_the_points and sum(map(is_number, row.cells)) < 2
        if is_header:
            first_heading = re.sub(r"^#\s*(columns\s*=)?\s*", "", row.cells[0])
            header = Row(row.line, [first_heading, *row.cells[1:]])
        elif not row.is_comment and not is_title:
            rows.append(row)
    return header, rows


def _name_column(header: Row, coordinate_columns: list[int]) -> int:
    """The column so headed, or else the first, or else the one after the coordinates."""
    headings = [cell.lower() for cell in header.cells]
    for heading in _NAME_HEADINGS:
        if heading in headings:
            return headings.index(heading)
    starts_with_x = coordinate_columns[0] == 0
    return max(coordinate_columns) + 1 if starts_with_x else 0
