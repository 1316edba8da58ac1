"""The table that `rostopic echo -p` writes of a topic of points, poses, odometry or transforms."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from twin.errors import InputError
from twin.formats.recordings.frames import whole_rows
from twin.formats.recordings.layout import HOW_TO_NAME
from twin.formats.recordings.recording import TOOL, Recording
from twin.formats.recordings.ros import PoseLog
from twin.formats.tables import Row, numbers, rows_of
from twin.formats.text import listed
from twin.formats.units import metres_per

_SECONDS_PER_STAMP = 1e-9
_POSITION = re.compile(r"(field(?:\.\w+)*?)(?:\.(?:position|translation|point)(\d*))?\.x")
_NOT_A_PLACE = re.compile(r"orientation|rotation|twist|linear|angular|velocity|accel|force|torque|vector|magnetic")


class _Source(NamedTuple):
    """The columns of one pose in a row. `numbers` are stamp, x, y, z and the quaternion; None is for one it lacks."""

    name: str
    numbers: list[int | None]
    frame: int | None
    child: int | None
    is_link: bool


def parse_rostopic(text: str, units: str | None) -> Recording:
    rows = rows_of(text)
    header = next((row for row in rows if "%time" in map(str.lower, row.cells)), Row(0, []))
    names = [cell.lower() for cell in header.cells]
    sources = _sources(names)
    if not sources:
        raise InputError(f"is a topic with no position. Its columns are {listed(header.cells)}. {HOW_TO_NAME}")
    notes: list[str] = []
    body = [row for row in whole_rows(rows, text, notes) if not row.is_comment]
    log = PoseLog()
    for source, holding in _with_their_rows(sources, body, header):
        present = [column for column in source.numbers if column is not None]
        table = np.full((len(holding), 1 + len(source.numbers)), np.nan)
        filled = [0, *(1 + at for at, column in enumerate(source.numbers) if column is not None)]
        width = max(row.width for row in body) if source.is_link else len(header.cells)
        table[:, filled] = numbers(holding, [names.index("%time"), *present], width)
        table[:, :2] *= _SECONDS_PER_STAMP
        for row, values in zip(holding, table.tolist(), strict=True):
            name = source.name if source.child is None else row.cell(source.child) or source.name
            frame = "" if source.frame is None else row.cell(source.frame)
            log.add(name, frame, values, source.is_link)
    return log.recording(metres_per(None, units or "m"), notes)


def _sources(names: list[str]) -> list[_Source]:
    places = []
    for name in names:
        found = _POSITION.fullmatch(name)
        has_y_and_z = {name[:-1] + "y", name[:-1] + "z"} <= set(names)
        if found and has_y_and_z and not _NOT_A_PLACE.search(name):
            places.append(found)
    sources = []
    for place in places:
        position = place[0].removesuffix("x")
        parent = place[1]
        turn = f"{parent}.rotation." if "translation" in position else f"{parent}.orientation."
        columns = [_nearest(names, parent, "header.stamp")]
        columns += [names.index(position + axis) for axis in "xyz"]
        columns += [names.index(turn + axis) if turn + axis in names else None for axis in "xyzw"]
        name = TOOL if len(places) == 1 else position.removeprefix("field.").rstrip(".")
        frame = _nearest(names, parent, "header.frame_id")
        child = _nearest(names, parent, "child_frame_id")
        sources.append(_Source(name, columns, frame, child, is_link=parent.startswith("field.transforms")))
    return sources


def _nearest(names: list[str], parent: str, ending: str) -> int | None:
    """The column with this ending in the innermost message, from `parent` outwards, that has one."""
    while parent:
        if f"{parent}.{ending}" in names:
            return names.index(f"{parent}.{ending}")
        parent = parent.rpartition(".")[0]
    return None


def _with_their_rows(sources: list[_Source], body: list[Row], header: Row) -> list[tuple[_Source, list[Row]]]:
    """On /tf the headings are those of the first message, and a later one may hold fewer transforms or more."""
    if not sources[0].is_link:
        return [(source, body) for source in sources if body]
    first = sources[0]
    stride = max((header.width - 1) // len(sources), 1)
    found = []
    for shift in itertools.count(0, stride):
        unshifted = (first.frame, first.child, *first.numbers)
        frame, child, *columns = (None if column is None else column + shift for column in unshifted)
        source = _Source(first.name, columns, frame, child, is_link=True)
        body = [row for row in body if row.width > 1 + shift]
        if not body:
            break
        found.append((source, body))
    return found
