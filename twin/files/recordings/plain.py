"""A table of t, x, y, z."""

import itertools
from collections.abc import Iterator

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.files.recordings.recording import Recording, Track, checked, rising, whole_rows
from twin.files.tables import Row, heading, is_number, numbers, position_columns, rows_of
from twin.files.text import quoted
from twin.files.units import METRES_PER_UNIT, metres_per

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
_TRACK = "tool"


def parse_plain(text: str, units: str | None) -> Recording:
    header, rows = _header(rows_of(text))
    headings = [heading(cell) for cell in header.cells]
    clock = next((at for at, (name, _) in enumerate(headings) if name in TIME_HEADINGS), None)
    if clock is None:
        raise InputError("has no column of time. Head one `t` or `time`, in seconds.")
    if (tick := headings[clock][1] or "s") not in _SECONDS_PER:
        raise InputError(f"has its times in {quoted(tick)}. Give them in s or ms.")
    columns, unit = position_columns(header)
    notes: list[str] = []
    body = whole_rows(
        (row for row in rows if not row.is_comment and any(map(row.cell, [clock, *columns]))), text, notes
    )
    table = numbers(body, [clock, *columns], len(header.cells))
    times = rising(table[:, 0] * _SECONDS_PER[tick])
    return checked(times, _rate(times), [(_TRACK, Track(table[:, 1:] * metres_per(unit, units)))], notes)


def _header(rows: Iterator[Row]) -> tuple[Row, Iterator[Row]]:
    """The row that heads the table, or one made for four bare columns, and the rows below it."""
    for row in itertools.islice(rows, 100):
        if columns := position_columns(row)[0]:
            return _with_units_row(row, columns[0], rows)
        if row.width == 4 and all(map(is_number, row.cells[:4])):
            return Row(0, list("txyz")), itertools.chain([row], rows)
        if sum(map(is_number, row.cells)) > 2:
            break
    raise InputError("is no Motive CSV, C3D or TRC, and no table with the columns t, x, y, z. Head the columns so.")


def _with_units_row(header: Row, x_column: int, rows: Iterator[Row]) -> tuple[Row, Iterator[Row]]:
    """Some tables give the units in a row of their own."""
    below = next(rows, Row(0, [""]))
    if below.cell(x_column).strip("()[]").lower() not in METRES_PER_UNIT:
        return header, itertools.chain([below], rows)
    units = (below.cell(at).strip("()[]") for at in range(len(header.cells)))
    cells = [cell if heading(cell)[1] else f"{cell} ({unit})" for cell, unit in zip(header.cells, units, strict=True)]
    return Row(header.line, cells), rows


def _rate(times: Floats) -> float:
    """Of the frames as they were taken, whether or not some are skipped or their times rounded."""
    steps = np.diff(times)
    usual = steps[steps < 1.6 * np.quantile(steps, 0.5, method="lower")]
    return float(f"{1 / usual.mean():.6g}")
