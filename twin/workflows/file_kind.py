"""Tell which reader a file is for, by its name and its content."""

import itertools
import re
from pathlib import Path
from typing import Literal

import numpy as np

from twin.errors import InputError
from twin.formats.recordings import HOW_TO_NAME, parser_of
from twin.formats.recordings.bag import is_bag, is_camera_bag
from twin.formats.recordings.c3d import is_c3d
from twin.formats.recordings.plain import TIME_HEADINGS
from twin.formats.recordings.smoothness import moves_smoothly
from twin.formats.scans import SUFFIXES
from twin.formats.scans.xyz import table_of_points
from twin.formats.tables import Row, heading, is_number, position_columns, rows_of
from twin.formats.text import LARGE_FILE, decode, read_bytes
from twin.store.landmarks.names import is_landmark

Kind = Literal["landmarks", "recording", "run", "scan", "settings", "skill"]

TABLE_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".tum", ".log", "")
_KINDS: dict[str, Kind] = {
    ".c3d": "recording",
    ".trc": "recording",
    ".pp": "landmarks",
    ".fcsv": "landmarks",
    ".toml": "settings",
}
_BYTES_JUDGED = 4_000_000
_FIRST_ROWS = 100  # among which any header lies
_ROWS_JUDGED = 20_000  # enough for many lines of a cloud, and for a hand that rests at first to start moving
_CLOCK_HEADINGS = (*TIME_HEADINGS, "frame", "field #")
_WIDTHS_OF_A_MOTION = (4, 5)  # x, y and z after a time, a frame's number, or both


def kind_of(path: Path) -> Kind:
    """Raises `InputError` for a file that no reader takes."""
    suffix = path.suffix.lower()
    if (path / "report.json").is_file():
        return "run"
    if is_bag(path):
        return "scan" if is_camera_bag(path) else "recording"
    if suffix in SUFFIXES and suffix not in TABLE_SUFFIXES:
        return "scan"
    start = read_bytes(path, LARGE_FILE, first=_BYTES_JUDGED)
    if suffix in _KINDS:
        return _KINDS[suffix]
    if is_c3d(start):
        return "recording"
    if suffix == ".json":
        return "skill" if re.search(r'"kind"\s*:\s*"skill"', decode(start)) else "landmarks"
    if suffix not in TABLE_SUFFIXES:
        raise InputError(
            "is no kind of file that twin reads. Give a scan (OBJ, PLY, STL, GLB, glTF, PCD, XYZ, PNG, ZIP, BAG), "
            "a recording (CSV, TSV, TXT, C3D, TRC, a ROS bag), landmarks (JSON, CSV, PP, FCSV), a skill, a scenario, "
            "a cell file or a run folder."
        )
    return _kind_of_table(decode(start))


def _kind_of_table(text: str) -> Kind:
    if parser_of(text):
        return "recording"
    rows = [row.cells[: row.width] for row in itertools.islice(rows_of(text), _FIRST_ROWS)]
    wide_rows = [row for row in rows if len(row) >= 3]
    has_clock_column = any(heading(cell)[0] in _CLOCK_HEADINGS for row in wide_rows for cell in row)
    if has_clock_column:
        return "recording"
    typical_row = rows[-2:][0] if rows else []  # the very last may be cut short
    count_of_numbers = sum(map(is_number, typical_row))
    names_a_landmark = any(is_landmark(cell) for row in rows for cell in row if not is_number(cell))
    has_labelled_points = count_of_numbers >= 3 and not is_number(typical_row[0])
    if names_a_landmark or has_labelled_points:
        return "landmarks"
    has_xyz_headings = any(position_columns(Row(0, row))[0] for row in rows)
    cannot_be_a_cloud = len(typical_row) in _WIDTHS_OF_A_MOTION or count_of_numbers == 0
    if cannot_be_a_cloud and not has_xyz_headings:
        return "recording"
    has_other_headings = not has_xyz_headings and any(not any(map(is_number, row)) for row in wide_rows)
    if _traces_a_path(text, anywhere=has_other_headings):
        raise InputError(
            f"moves smoothly from row to row, so it is a motion and no point cloud. {HOW_TO_NAME} "
            "If it is a cloud after all, give it the ending .xyz."
        )
    return "scan"


def _traces_a_path(text: str, anywhere: bool) -> bool:
    """In the columns that would be a cloud's x, y and z, or `anywhere` in three side by side."""
    whole_lines = text.rpartition("\n")[0]
    try:
        points, extra, _ = table_of_points(itertools.islice(rows_of(whole_lines), _ROWS_JUDGED))
    except InputError:  # the scan's reader will say what is wrong with it
        return False
    table = np.hstack([points, extra]) if anywhere else points
    return any(moves_smoothly(table[:, start : start + 3]) for start in range(table.shape[1] - 2))
