"""A point cloud as a table: x, y, z, and perhaps an intensity, normals or colours."""

import itertools
from collections.abc import Iterator

from twin.arrays import Floats, Ints
from twin.errors import InputError
from twin.formats.recordings import parser_of
from twin.formats.scans.shapes import cloud, colour_bytes, count_of
from twin.formats.tables import Row, is_number, numbers, position_columns, rows_of
from twin.formats.text import decode
from twin.geometry.surface import Surface

_MOST_ROWS_ABOVE = 100


def parse_xyz(raw: bytes, notes: list[str]) -> Surface:
    text = decode(raw)
    if parser_of(text):
        raise InputError("is a recording of a motion, and no scan. Give it to `twin learn`, or as --demo.")
    points, extra, promised = table_of_points(rows_of(text))
    if promised is not None and promised != len(points):
        notes.append(f"Its first line promises {promised:,} points, and it holds {len(points):,}.")
    colours = _colours(extra, notes)
    if unread := extra.shape[1] - (0 if colours is None else 3):
        notes.append(f"{unread} further columns are left out. Colours are read only as whole numbers up to 255.")
    return cloud(points, colours)


def table_of_points(rows: Iterator[Row]) -> tuple[Floats, Floats, int | None]:
    """The (n, 3) points in the file's order, the numbers that follow each, and the count that heads them, if any."""
    first, columns, promised = _first_point(rows)
    others = [at for at in range(max(columns) + 1, first.width) if is_number(first.cells[at])]
    body = (row for row in itertools.chain([first], rows) if not row.is_comment)
    if first.width <= max(columns):
        raise InputError(f"line {first.line} is no row of x, y and z. Export the cloud again.")
    table = numbers(_equally_wide(body, first), columns + others, len(first.cells))
    return table[:, :3], table[:, 3:], promised


def _first_point(rows: Iterator[Row]) -> tuple[Row, list[int], int | None]:
    """Past any title, count or header. Also the columns of x, y and z, and that count."""
    columns = [0, 1, 2]
    promised = None
    for row in itertools.islice(rows, _MOST_ROWS_ABOVE):
        if row.width == 1 and row.cells[0].isdecimal():
            promised = count_of(row.cells[0], "points")
        if named := position_columns(row)[0]:
            columns = named
        elif not row.is_comment and sum(_is_coordinate(row.cell(at)) for at in columns) > 1:
            return row, columns, promised
    raise InputError("holds no rows of x, y and z. Export the cloud again.")


def _is_coordinate(cell: str) -> bool:
    return is_number(cell) or cell.lower() == "nan"


def _equally_wide(rows: Iterator[Row], first: Row) -> Iterator[Row]:
    for row in rows:
        if len(row.cells) < first.width:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, and line {first.line} has {first.width}. Export it again."
            )
        yield row


def _colours(extra: Floats, notes: list[str]) -> Ints | None:
    """The last three columns in a row that hold bytes. Normals are not whole numbers."""
    for start in range(extra.shape[1] - 3, -1, -1):
        channels = extra[:, start : start + 3]
        are_whole = (channels % 1 == 0).all()
        if are_whole and channels.min() >= 0 and 1 < channels.max() <= 255:
            return colour_bytes(channels, notes)
    return None
