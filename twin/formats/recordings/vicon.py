"""Vicon's CSV exports: Workstation's, and those of Nexus and Tracker.

A file is a series of sections. Each has a title, a rate, a row of names, a row of axes, perhaps a row of units, and
then a row for each frame.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.frames import check_rate, rising, whole_rows
from twin.formats.recordings.recording import Recording, Track
from twin.formats.recordings.rotations import from_euler_angles, from_quaternions, from_rotation_vectors
from twin.formats.recordings.streams import Stream, merged
from twin.formats.tables import Row, is_number, number, numbers, rows_of
from twin.formats.text import listed, quoted
from twin.formats.units import metres_per

_WITH_POSITIONS = ("trajectories", "segments", "objects")
_WITHOUT_POSITIONS = ("devices", "joints", "model outputs", "events", "analog", "force plates", "analysis")
_MODEL_OUTPUT = re.compile(r"(Angles|Force|Moment|Power)$")  # Workstation lists these among the markers
_TRACKER_PREFIX = re.compile(r"^Global Angle(?: \([^)]*\))? +", re.IGNORECASE)
_MOST_HEADER_ROWS = 12
_NO_ROW = Row(0, [""])


@dataclass
class _Item:
    """A marker, segment or object, and the column of each of its axes."""

    name: str
    columns: dict[str, int] = field(default_factory=dict)

    def columns_of(self, *axes: str) -> list[int]:
        """None at all, unless it has every one."""
        return [self.columns[axis] for axis in axes] if set(axes) <= self.columns.keys() else []

    @property
    def position(self) -> list[int]:
        return self.columns_of("X", "Y", "Z") or self.columns_of("TX", "TY", "TZ")

    @property
    def pose(self) -> list[int]:
        """The columns of its position and of any orientation."""
        return self.position + self.columns_of("RX", "RY", "RZ") + self.columns_of("RW")


def parse_vicon(text: str, units: str | None) -> Recording:
    notes: list[str] = []
    streams: list[Stream] = []
    rates = []
    others = []
    for title, rows in _sections(whole_rows(rows_of(text), text, notes)):
        if title.lower() in _WITH_POSITIONS:
            rates.append(number(next(rows, _NO_ROW).cells[0], f"the rate under {quoted(title)}"))
            streams += _streams(rows, rates[-1], units, notes)
        elif title:
            others.append(title)
    if not streams:
        raise InputError("has no positions under Trajectories, Segments or Objects. Export it again with one of them.")
    if others:
        notes.append(f"These sections are left out: {listed(others)}.")
    return merged(streams, notes, max(rates))


def _sections(rows: Iterator[Row]) -> Iterator[tuple[str, Iterator[Row]]]:
    """Each title, with the rows under it. What comes before the first has the title ''."""
    latest = _NO_ROW

    def title_over(row: Row) -> Row:
        nonlocal latest
        if row.width == 1 and row.cells[0].lower() in (*_WITH_POSITIONS, *_WITHOUT_POSITIONS):
            latest = row
        return latest

    for title, section in itertools.groupby(rows, title_over):
        yield title.cells[0], itertools.islice(section, 1, None)


def _streams(rows: Iterator[Row], rate: float, units: str | None, notes: list[str]) -> list[Stream]:
    """The tracks of one section, from its rows below the rate."""
    check_rate(rate)
    names, axes = _names_and_axes(rows)
    unit_row = next(rows, _NO_ROW)
    if is_number(unit_row.cells[0]):
        rows = itertools.chain([unit_row], rows)
        unit_row = _NO_ROW
    items = _items(names, axes)
    tracked = [item for item in items if item.position and not _MODEL_OUTPUT.search(item.name)]
    if others := [item.name for item in items if item not in tracked]:
        notes.append(f"These are no positions, and are left out: {listed(others)}.")
    body = (row for row in rows if not row.is_comment)
    last_column = max([1, *(at for item in tracked for at in item.pose)])
    table = numbers(body, range(last_column + 1), axes.width)
    if _has_sub_frames(axes) and np.nan_to_num(table[:, 1]).any():
        raise InputError("has positions in sub-frames, whose rate it does not give. Export it as C3D.")
    times = rising(table[:, 0] / rate)
    streams = []
    for item in tracked:
        named = unit_row.cell(item.position[0])
        assumed = None if named else "mm"
        positions = table[:, item.position] * metres_per(named, units or assumed)
        track = Track(positions, _rotations(item, table, unit_row, notes))
        streams.append(Stream(_TRACKER_PREFIX.sub("", item.name), times, track))
    return streams


def _names_and_axes(rows: Iterator[Row]) -> tuple[Row, Row]:
    """The row of axes, and the first over it that leaves the frame's column empty, as that of the names does."""
    above: list[Row] = []
    for row in itertools.islice(rows, _MOST_HEADER_ROWS):
        if row.cells[0].lower() in ("frame", "field #"):
            return next((names for names in above if not names.cells[0]), _NO_ROW), row
        above.append(row)
    raise InputError("has a section with no row that starts with Frame or Field #. Export it again with its header.")


def _has_sub_frames(axes: Row) -> bool:
    return axes.cell(1).lower().startswith("sub")


def _items(names: Row, axes: Row) -> list[_Item]:
    """A name stands over its item's first column. Where there is none, an axis that comes again begins the next."""
    items: list[_Item] = []
    first = 2 if _has_sub_frames(axes) else 1
    for column in range(first, axes.width):
        name = names.cell(column)
        axis = axes.cell(column).upper()
        continues = bool(items) and name in ("", items[-1].name) and axis not in items[-1].columns
        if not continues:
            items.append(_Item(name or f"Marker {len(items) + 1}"))
        items[-1].columns[axis] = column
    return items


def _rotations(item: _Item, table: Floats, unit_row: Row, notes: list[str]) -> Floats | None:
    if quaternion := item.columns_of("RX", "RY", "RZ", "RW"):
        return from_quaternions(table[:, quaternion])
    columns = item.columns_of("RX", "RY", "RZ")
    unit = unit_row.cell(columns[0]).lower() if columns else ""
    if unit not in ("deg", "rad"):
        if any(axis.startswith("R") for axis in item.columns):
            notes.append(f"The orientation of {quoted(item.name)} is in no form that twin knows, and is left out.")
        return None
    angles = np.radians(table[:, columns]) if unit == "deg" else table[:, columns]
    if "euler" in item.name.lower():
        return from_euler_angles("XYZ", angles)
    doubt = "RX, RY and RZ are read as helical angles, Vicon's default. For Euler angles, export quaternions instead."
    if doubt not in notes:
        notes.append(doubt)
    return from_rotation_vectors(angles)
