"""A table of time, positions and perhaps orientations, found by their headings or named by the user."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.frames import rate_of, rising, whole_rows
from twin.formats.recordings.layout import (
    HOW_TO_NAME,
    NOT_A_PLACE,
    POSITION,
    QUATERNION,
    ROTATION_VECTOR,
    TIME_ROLES,
    TableLayout,
)
from twin.formats.recordings.recording import TOOL, Recording, Track, checked
from twin.formats.recordings.rotations import from_quaternions, from_rotation_vectors
from twin.formats.tables import Row, heading, is_number, numbers, position_columns, rows_of, shared_unit
from twin.formats.text import listed, quoted
from twin.formats.units import METRES_PER_UNIT, is_unit_of_length, metres_per

TIME_HEADINGS = ("t", "time", "times", "timestamp", "time stamp", "seconds", "secs")
_SECONDS_PER = {
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "milliseconds": 1e-3,
    "us": 1e-6,
    "\N{GREEK SMALL LETTER MU}s": 1e-6,
    "ns": 1e-9,
}
_AXIS_OF = re.compile(r"(.+?)[ _.:-]+(?:(?:position|pos)[ _.]?)?(q?[xyz]|qw)")
_MOST_ROWS_ABOVE = 100
_NO_ROW = Row(0, [""])


class _Table(NamedTuple):
    """The row of headings, the column of each role, and the rows below. Named `tracks` have their own roles."""

    header: Row
    columns: dict[str, int]
    rows: Iterator[Row]
    tracks: dict[str, dict[str, int]] | None = None


def parse_plain(text: str, units: str | None, layout: TableLayout) -> Recording:
    table = _as_named(rows_of(text), layout.columns) if layout.columns else _as_headed(rows_of(text))
    header, columns, rows, _ = table
    roles = table.tracks or {TOOL: columns}
    time_role = next((role for role in TIME_ROLES if role in columns), None)
    _check_time_or_rate(time_role, layout.rate)
    notes: list[str] = []
    wanted = sorted({at for each in (columns, *roles.values()) for at in each.values()})
    filled = (row for row in rows if not row.is_comment and any(map(row.cell, wanted)))
    body = whole_rows(filled, text, notes)
    values = dict(zip(wanted, numbers(body, wanted, len(header.cells)).T, strict=True))

    if layout.rate:
        frames = values[columns["frame"]] if "frame" in columns else np.arange(len(values[wanted[0]]))
        times = rising(frames / layout.rate)
    else:
        role = str(time_role)
        times = rising(values[columns[role]] * _seconds_per(role, header.cell(columns[role])))
    tracks = [(name, _track(values, header, own, units)) for name, own in roles.items()]
    unread = [cell for at, cell in enumerate(header.cells) if cell and at not in wanted]
    if unread and not layout.columns:
        notes.append(f"These columns are left out: {listed(unread)}. --columns can name an orientation among them.")
    return checked(times, layout.rate or rate_of(times), tracks, notes, _says_synthetic(text, header))


def _as_headed(rows: Iterator[Row]) -> _Table:
    """By the headings x, y and z, or `Tip (x)` and so on. With none, four columns are t, x, y, z, and three x, y, z."""
    above = _NO_ROW
    for row in itertools.islice(rows, _MOST_ROWS_ABOVE):
        if position := position_columns(row)[0]:
            header, rows = _with_units_row(row, position[0], rows)
            return _Table(header, dict(zip(POSITION, position, strict=True)) | _other_roles(header), rows)
        if tracks := _named_tracks(row):
            header, rows = _with_units_row(row, next(iter(tracks.values()))["x"], rows)
            others = _other_roles(header)
            if len(tracks) == 1:
                tracks = {name: others | own for name, own in tracks.items()}
            return _Table(header, {role: at for role, at in others.items() if role in TIME_ROLES}, rows, tracks)
        if row.width in (3, 4) and all(map(is_number, row.cells[: row.width])):
            roles = ("t", *POSITION)[-row.width :]
            has_other_headings = row.width == 3 and above.width == 3
            if not has_other_headings:
                columns = {role: at for at, role in enumerate(roles)}
                return _Table(Row(0, [""] * row.width), columns, itertools.chain([row], rows))
        if sum(map(is_number, row.cells)) > 2:
            break
        above = row
    headings = f" Its headings are {listed(above.cells)}." if above.width > 2 else ""
    raise InputError(f"is no export that twin knows, and has no columns headed x, y and z.{headings} {HOW_TO_NAME}")


def _named_tracks(header: Row) -> dict[str, dict[str, int]]:
    """By name, the column of each axis, from headings such as `Tip (x)`, `Tip X [mm]` or `tip_x`."""
    found: dict[str, dict[str, int]] = {}
    for at, cell in enumerate(header.cells):
        words, unit = heading(cell)
        axis = _AXIS_OF.fullmatch(words)
        is_length = unit is None or is_unit_of_length(unit)
        if axis and not NOT_A_PLACE.search(words) and (is_length or axis[2] in QUATERNION):
            as_written = re.search(r"\s+".join(map(re.escape, axis[1].split())), cell, re.IGNORECASE)
            if found.setdefault(as_written[0] if as_written else axis[1], {}).setdefault(axis[2], at) != at:
                raise InputError(f"line {header.line} has several columns headed {quoted(cell)}. {HOW_TO_NAME}")
    return {name: columns for name, columns in found.items() if columns.keys() >= set(POSITION)}


def _other_roles(header: Row) -> dict[str, int]:
    """The columns of time and orientation, where their headings leave no doubt."""
    names = [heading(cell)[0] for cell in header.cells]
    roles = {}
    if time_columns := [at for at, name in enumerate(names) if name in TIME_HEADINGS]:
        roles["t"] = time_columns[0]
    elif "frame" in names:
        roles["frame"] = names.index("frame")
    squeezed = [name.replace("_", "").replace(".", "").replace(" ", "") for name in names]
    if all(squeezed.count(role) == 1 for role in QUATERNION):
        roles |= {role: squeezed.index(role) for role in QUATERNION}
    return roles


def _as_named(rows: Iterator[Row], named: dict[str, str]) -> _Table:
    """By the user's headings and numbers. The table starts at the first row with a number in each of those columns."""
    above: list[Row] = []
    header = columns = None
    for row in itertools.islice(rows, _MOST_ROWS_ABOVE):
        if all(column.isdecimal() for column in named.values()):
            columns = _columns_in(row, named)
            if columns and not row.is_comment and any(is_number(row.cell(columns[axis])) for axis in POSITION):
                header = _headings_above(above, row)
                rows = itertools.chain([row], rows)
                break
        elif columns := _columns_in(row, named):
            header, rows = _with_units_row(row, columns["x"], rows)
            break
        above.append(row)
    if header is None or columns is None:
        widest = max(above, key=lambda row: row.width, default=_NO_ROW)
        raise InputError(
            f"has no row with all the columns {listed(list(named.values()))}. "
            f"Line {widest.line} has {widest.width}: {listed(widest.cells)}. Mend --columns."
        )
    if len(set(columns.values())) < len(columns):
        raise InputError("--columns gives one column two roles. Give each its own.")
    return _Table(header, columns, rows)


def _columns_in(row: Row, named: dict[str, str]) -> dict[str, int] | None:
    """The column of each role, if the row has them all. A heading may be given with or without its unit."""
    columns = {}
    for role, column in named.items():
        if column.isdecimal():
            found = [at for at in range(len(row.cells)) if str(at + 1) == column]
        else:
            found = [at for at, cell in enumerate(row.cells) if cell.lower() == column.lower()]
            found = found or [at for at, cell in enumerate(row.cells) if heading(cell)[0] == heading(column)[0]]
        if len(found) > 1:
            raise InputError(f"line {row.line} has several columns headed {quoted(column)}. Give --columns its number.")
        if not found:
            return None
        columns[role] = found[0]
    return columns


def _headings_above(above: list[Row], first: Row) -> Row:
    """For a table whose columns are given by number: the last row over it, if it is as wide, for its units."""
    last = above[-1] if above else _NO_ROW
    if last.width < first.width:
        return Row(first.line, [""] * len(first.cells))
    is_unit = [cell.strip("()[]").lower() in METRES_PER_UNIT | _SECONDS_PER for cell in last.cells]
    units = [f"({cell.strip('()[]')})" if unit else cell for cell, unit in zip(last.cells, is_unit, strict=True)]
    return Row(last.line, units)


def _with_units_row(header: Row, x_column: int, rows: Iterator[Row]) -> tuple[Row, Iterator[Row]]:
    """Some tables give the units in a row of their own."""
    below = next(rows, _NO_ROW)
    if below.cell(x_column).strip("()[]").lower() not in METRES_PER_UNIT:
        return header, itertools.chain([below], rows)
    units = (below.cell(at).strip("()[]") for at in range(len(header.cells)))
    cells = [cell if heading(cell)[1] else f"{cell} ({unit})" for cell, unit in zip(header.cells, units, strict=True)]
    return Row(header.line, cells), rows


def _check_time_or_rate(time_role: str | None, rate: float | None) -> None:
    has_time = time_role not in (None, "frame")
    if has_time and rate:
        raise InputError("has a column of time. Leave --rate out, or leave the time out of --columns.")
    if not has_time and not rate:
        raise InputError(
            "has no column of time. Give its frames a second, as in `twin learn FILE --rate 100 --out skill.json`, "
            "or name the column, as in --columns t=1,x=2,y=3,z=4. To rehearse it, then pass --skill skill.json."
        )


def _seconds_per(role: str, cell: str) -> float:
    """The unit of time: that of the role, as in `t_ms`, or else that of the heading, or else the second."""
    tick = heading(role)[1] or heading(cell)[1] or "s"
    if tick not in _SECONDS_PER:
        raise InputError(f"has its times in {quoted(tick)}. Give them in s or ms.")
    return _SECONDS_PER[tick]


def _track(values: dict[int, Floats], header: Row, columns: dict[str, int], units: str | None) -> Track:
    def stacked(roles: tuple[str, ...]) -> Floats:
        return np.column_stack([values[columns[role]] for role in roles])

    positions = stacked(POSITION) * metres_per(shared_unit(header, [columns[axis] for axis in POSITION]), units)
    if columns.keys() >= set(QUATERNION):
        return Track(positions, from_quaternions(stacked(QUATERNION)))
    if "rx" in columns:
        vectors = stacked(ROTATION_VECTOR)
        in_degrees = (heading(header.cell(columns["rx"]))[1] or "").startswith(("deg", "°"))
        return Track(positions, from_rotation_vectors(np.radians(vectors) if in_degrees else vectors))
    return Track(positions)


def _says_synthetic(text: str, header: Row) -> bool:
    """Whether a comment over the table says so."""
    above = itertools.takewhile(lambda row: row.line < header.line, rows_of(text))
    return any(row.is_comment and "synthetic" in " ".join(row.cells).lower() for row in above)
