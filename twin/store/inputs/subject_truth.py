"""The files that a truth's living subject names: meshes of its shapes, and a trace of its head."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks.points import MOST_OFF_SURFACE
from twin.formats.scans import read_scan, write_ply
from twin.formats.tables import heading, is_number, numbers, rows_of
from twin.formats.text import LARGE_FILE, naming, read_text
from twin.formats.units import METRES_PER_UNIT
from twin.geometry.surface import Surface
from twin.settings.scenario import FaceSettings
from twin.store.inputs.subjects import subject_of
from twin.store.landmarks import Subject
from twin.truth.shapes import Reshaping, ShapeName, moves_at
from twin.truth.values import HEAD_TRACE_FILE, HeadTrace, Truth

_TRACE_COLUMNS = ("t", "x", "y", "z", "rx", "ry", "rz")
_FARTHEST_SKIN = 0.06  # m by which any vertex may differ from the scan
_FARTHEST_HEAD = (0.3, 1.6)  # m and rad


class SubjectFiles:
    """Reads what the truth file at `path` names, for the `face` that is rehearsed."""

    def __init__(self, path: Path, face: FaceSettings) -> None:
        self._path = path
        self._face = face

    def resolve(self, tables: dict[str, Any]) -> None:
        """Put each file's content in place of its name. Anything of a wrong type is left for the truth to refuse."""
        subject = _tables(tables.get("subject"))
        for table in (*subject, *_tables(tables.get("expression"))):
            if isinstance(name := table.get("shape"), str) and name not in get_args(ShapeName):
                table["shape"] = self._reshaping(name)
        for table in subject:
            if "head_trace" in table:
                table["head_trace"] = read_head_trace(self._named(table["head_trace"], "subject.head_trace"))

    def check_fingers(self, truth: Truth) -> None:
        for number, finger in enumerate(truth.finger, 1):
            if not self._subject.surface.distance_from(np.array([finger.point]))[0] <= MOST_OFF_SURFACE:
                raise InputError(
                    f"{self._path}: finger[{number}].point is not on the skin. Give it in the scan's axes, in metres."
                )

    @cached_property
    def _subject(self) -> Subject:
        return subject_of(self._face)

    @cached_property
    def _vertices(self) -> Floats:
        """The scan's, in its file's order and in metres."""
        if self._face.scan is None:
            return self._subject.surface.vertices
        return read_scan(Path(self._face.scan)).vertices * self._subject.metres_per_unit

    def _named(self, name: Any, key: str) -> Path:
        if not isinstance(name, str):
            raise InputError(f"{self._path}: {key} must be the path of a file, in quotes.")
        return self._path.parent / Path(name).expanduser()

    def _reshaping(self, name: str) -> Reshaping:
        path = self._named(name, "shape")
        if not path.is_file():
            raise InputError(f"{path}: no such mesh. Give a path, or one of: {', '.join(get_args(ShapeName))}.")
        living = read_scan(path).vertices
        if len(living) != len(self._vertices):
            raise InputError(
                f"{path}: has {len(living):,} vertices, and the scan has {len(self._vertices):,}. "
                "A shape is the scan's own mesh with its vertices moved, and in the same order."
            )
        # A run folder keeps its scan in metres, so the unit of the scan's first file is tried too.
        for metres in (self._subject.metres_per_unit, *METRES_PER_UNIT.values()):
            moves = living * metres - self._vertices
            if np.linalg.norm(moves, axis=1).max() <= _FARTHEST_SKIN:
                return Reshaping(self._vertices, moves)
        raise InputError(
            f"{path}: some of its vertices are over {_FARTHEST_SKIN * 1e3:.0f} mm from the scan's. "
            "Give it the scan's unit, axes and order of vertices."
        )


def read_head_trace(path: Path) -> HeadTrace:
    """A table of `t, x, y, z, rx, ry, rz` in seconds, metres and radians. With no header, that is the order."""
    with naming(path):
        rows = [row for row in rows_of(read_text(path, LARGE_FILE)) if not row.is_comment]
        if not rows:
            raise InputError("is empty. Give a row of t, x, y, z, rx, ry, rz for each moment.")
        has_header = not is_number(rows[0].cell(0))
        width = rows[0].width
        names = [cell.lower() for cell in rows.pop(0).cells] if has_header else list(_TRACE_COLUMNS)
        if missing := [name for name in _TRACE_COLUMNS if names.count(name) != 1]:
            with_units = any(heading(name)[1] for name in names)
            hint = " Its units are seconds, metres and radians, and are not written." if with_units else ""
            raise InputError(f"needs one column each named {', '.join(missing)}.{hint}")
        if not rows:
            raise InputError("has a header and no rows. Give one for each moment.")
        table = numbers(rows, [names.index(name) for name in _TRACE_COLUMNS], width)
        _check_trace(table, [row.line for row in rows])
    return HeadTrace(table[:, 0], table[:, 1:])


def _check_trace(table: Floats, lines: list[int]) -> None:
    farthest = np.repeat(_FARTHEST_HEAD, 3)
    faults = {
        "lacks a number. Fill the gap, or remove the row": np.isnan(table).any(axis=1),
        "is no later than the row before. Sort the rows by time": np.diff(table[:, 0], prepend=-np.inf) <= 0,
        "takes the head off the couch. Give metres and radians": (np.abs(table[:, 1:]) > farthest).any(axis=1),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"line {lines[rows.argmax()]} {fault}.")


def write_subject_files(truth: Truth, scan: Surface, folder: Path) -> list[str]:
    """With the vertices of the `scan` as the folder keeps it. Returns the names of the files written."""
    shapes = [truth.subject.shape, *(expression.shape for expression in truth.expression)]
    reshapings = {shape.file_name: shape for shape in shapes if isinstance(shape, Reshaping)}
    for name, shape in reshapings.items():
        write_ply(replace(scan, vertices=scan.vertices + moves_at(shape, scan.vertices), colours=None), folder / name)
    if (trace := truth.subject.head_trace) is None:
        return list(reshapings)
    table = np.column_stack([trace.times, trace.moves])
    np.savetxt(folder / HEAD_TRACE_FILE, table, "%.17g", ",", header=",".join(_TRACE_COLUMNS), comments="")
    return [*reshapings, HEAD_TRACE_FILE]


def _tables(given: Any) -> list[dict[str, Any]]:
    """One table or a list of them, as a list."""
    return [table for table in (given if isinstance(given, list) else [given]) if isinstance(table, dict)]
