"""A point cloud as a table: x, y, z, and perhaps an intensity, normals or colours."""

import itertools
from collections.abc import Iterator

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.face.surface import Surface
from twin.files.scans.shapes import cloud, colour_bytes, count_of
from twin.files.tables import Row, is_number, numbers, position_columns, rows_of
from twin.files.text import decode


def parse_xyz(raw: bytes) -> Surface:
    rows = rows_of(decode(raw))
    first, columns = _first_point(rows)
    others = [at for at in range(max(columns) + 1, first.width) if is_number(first.cells[at])]
    body = (row for row in itertools.chain([first], rows) if not row.is_comment)
    if first.width <= max(columns):
        raise InputError(f"line {first.line} is no row of x, y and z. Export the cloud again.")
    table = numbers(_even(body, first), columns + others, len(first.cells))
    return cloud(table[:, :3], _colours(table[:, 3:]))


def _first_point(rows: Iterator[Row]) -> tuple[Row, list[int]]:
    """Past any title, count or header. Also the columns of x, y and z."""
    columns = [0, 1, 2]
    for row in itertools.islice(rows, 100):
        if row.width == 1 and row.cells[0].isdecimal():
            count_of(row.cells[0], "points")
        if named := position_columns(row)[0]:
            columns = named
        elif not row.is_comment and sum(is_number(row.cell(at)) or row.cell(at).lower() == "nan" for at in columns) > 1:
            return row, columns
    raise InputError("holds no rows of x, y and z. Export the cloud again.")


def _even(rows: Iterator[Row], first: Row) -> Iterator[Row]:
    for row in rows:
        if len(row.cells) < first.width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, and line {first.line} has {first.width}. Export it again."
            )
        yield row


def _colours(extra: Floats) -> Ints | None:
    """The last three columns in a row that hold bytes. Normals are not whole numbers."""
    for start in range(extra.shape[1] - 3, -1, -1):
        channels = extra[:, start : start + 3]
        if (channels % 1 == 0).all() and channels.min() >= 0 and 1 < channels.max() <= 255:
            return colour_bytes(channels)
    return None
