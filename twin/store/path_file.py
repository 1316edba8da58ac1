"""A path file: a table of `t, x, y, z`, and optionally `dx, dy, dz`, `fire`, `pass` and `q1` to `q6`."""

import re
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables import Row, heading, numbers, rows_of, shared_unit
from twin.formats.text import MEGABYTE, listed, naming, quoted, read_text
from twin.formats.units import METRES_PER_UNIT
from twin.planning.given.timed_path import TimedPath
from twin.store.run.columns import JOINTS

_COLUMNS = {
    "times": ["t"],
    "spots": ["x", "y", "z"],
    "beams": ["dx", "dy", "dz"],
    "fire": ["fire"],
    "passes": ["pass"],
    "joints": JOINTS,
}
_NEEDED = ("times", "spots")
_KNOWN = [name for names in _COLUMNS.values() for name in names]
_DIGITS = {"t": "%.6f", "fire": "%d", "pass": "%d"}
_SECONDS_PER_UNIT = {None: 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 0.001}
_LARGEST = 150 * MEGABYTE
_TRUTH_VALUES = {"true": "1", "false": "0"}
# Columns that would have changed the beam or the firing, had they been named otherwise.
_NEAR_MISSES = re.compile(r"fir(e.+|ing)|laser.*|trigger.*|shoot|shot|pulse|[nq][xyz]|(d|dir|direction|beam)[ _.][xyz]")


def read_path(path: Path) -> TimedPath:
    """Seconds and metres, unless a heading names its unit. Other columns are passed over."""
    with naming(path):
        rows = [row for row in rows_of(read_text(path, _LARGEST)) if not row.is_comment or "x" in _names(row)]
        if not rows:
            raise InputError("holds no table. A path file has the columns t, x, y and z.")
        header = rows[0]
        columns = _columns(header)
        body = [Row(row.line, [_TRUTH_VALUES.get(cell.lower(), cell) for cell in row.cells]) for row in rows[1:]]
        table = numbers(body, list(columns.values()), len(header.cells))
        if len(gaps := np.argwhere(np.isnan(table))):
            row, column = gaps[0]
            raise InputError(f"line {body[row].line} has no {list(columns)[column]}. Fill it in, or remove that row.")
        by_name = dict(zip(columns, table.T, strict=True))
        arrays: dict[str, Floats] = {
            key: np.column_stack([by_name[name] for name in names]) if len(names) > 1 else by_name[names[0]]
            for key, names in _COLUMNS.items()
            if names[0] in by_name
        }
        arrays["times"] = arrays["times"] * _seconds_per_unit(header.cells[columns["t"]])
        arrays["spots"] *= METRES_PER_UNIT[shared_unit(header, [columns[axis] for axis in "xyz"]) or "m"]
        return TimedPath(**arrays)


def write_path(path: TimedPath | None, file: Path) -> None:
    """No path is written as the headings alone."""
    given = [key for key in _COLUMNS if path is None or getattr(path, key) is not None]
    names = [name for key in given for name in _COLUMNS[key]]
    table = np.empty((0, len(names))) if path is None else np.column_stack([getattr(path, key) for key in given])
    np.savetxt(file, table, [_DIGITS.get(name, "%.9f") for name in names], ",", header=",".join(names), comments="")


def _names(row: Row) -> list[str]:
    return ["t" if (name := heading(cell)[0]) == "time" else name for cell in row.cells]


def _columns(header: Row) -> dict[str, int]:
    """Where the header has each column that we know."""
    names = _names(header)
    for key, group in _COLUMNS.items():
        missing = [name for name in group if name not in names]
        if missing and (key in _NEEDED or len(missing) < len(group)):
            raise InputError(
                f"has no column {', '.join(missing)}: line {header.line} has {listed(header.cells)}. A path file "
                "starts with the headings t, x, y, z, and may add dx, dy, dz and fire. A recording goes after --demo."
            )
    for name, cell in zip(names, header.cells, strict=True):
        if name in _KNOWN and names.count(name) > 1:
            raise InputError(f"has several columns named {name}. Keep one.")
        if _NEAR_MISSES.fullmatch(name) and ("fire" if name[-1] not in "xyz" else "dx") not in names:
            raise InputError(
                f"has a column {quoted(cell)}, which would be ignored. Name the firing `fire` and the beam's direction "
                "dx, dy, dz, or remove it."
            )
    return {name: names.index(name) for name in _KNOWN if name in names}


def _seconds_per_unit(cell: str) -> float:
    unit = heading(cell)[1]
    if unit not in _SECONDS_PER_UNIT:
        raise InputError(f"has its times in {quoted(unit)}. Give them in seconds.")
    return _SECONDS_PER_UNIT[unit]
