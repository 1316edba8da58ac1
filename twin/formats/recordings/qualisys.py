"""Qualisys Track Manager's TSV exports, of markers (3D) or of rigid bodies (6D), in millimetres."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.frames import check_rate, frame_times, rate_of, rising, shortfall, whole_rows
from twin.formats.recordings.recording import Recording, Track, checked
from twin.formats.recordings.rotations import from_matrices
from twin.formats.tables import Row, is_number, number, numbers, rows_of
from twin.formats.units import metres_per

_MARKER_WIDTH = 3
_BODY_WIDTH = 16  # X, Y, Z, roll, pitch, yaw, the residual, and the rotation matrix column by column
_MATRIX_START = 7
_KEY = re.compile(r"[A-Z][A-Z_0-9]+", re.IGNORECASE)
_MARKER_TYPE = re.compile(r"(?!null|nan)[a-z][a-z -]+", re.IGNORECASE)  # such as Measured or Gap-filled
_MISMATCH = "its columns do not match the names in its header. Export it again, with the column headers."


def parse_qualisys(text: str, units: str | None) -> Recording:
    header, headings, first, rows = _header(rows_of(text))
    are_bodies = "BODY_NAMES" in header
    names = header.get("BODY_NAMES" if are_bodies else "MARKER_NAMES", [])
    if not names or _value(header, "DATA_INCLUDED") == "2D":
        raise InputError("holds no markers or rigid bodies. Export 3D or 6D data, with the TSV header.")
    width = _BODY_WIDTH if are_bodies else _MARKER_WIDTH
    starts, has_times = _starts_by_headings(headings) if headings else ([], False)
    one_heading_for_all = len(starts) == 1 and len(names) > 1
    if not starts or one_heading_for_all:
        starts, has_times = _starts_by_count(first, len(names), width)
    if len(starts) != len(names):
        raise InputError(_MISMATCH)

    notes: list[str] = []
    columns = [start + offset for start in starts for offset in range(width)]
    body = whole_rows((row for row in itertools.chain([first], rows) if not row.is_comment), text, notes)
    widest_row = max(max(columns) + 2, headings.width if headings else 0)
    table = numbers(body, [0, 1, *columns], widest_row)
    times, rate = _times(table[:, :2] if has_times else None, len(table), _value(header, "FREQUENCY"))
    blocks = table[:, 2:].reshape(len(table), len(names), width).transpose(1, 0, 2)
    scale = metres_per(None, units or "mm")
    tracks = [(name, _track(block, scale)) for name, block in zip(names, blocks, strict=True)]
    notes += shortfall(_value(header, "NO_OF_FRAMES"), len(times))
    return checked(times, rate, tracks, notes)


def _header(rows: Iterator[Row]) -> tuple[dict[str, list[str]], Row | None, Row, Iterator[Row]]:
    """The values of each key, the row of headings if there is one, the first row of numbers, and the rows after it."""
    header: dict[str, list[str]] = {}
    headings = None
    for row in rows:
        starts_like_a_frame = is_number(row.cells[0]) or row.cells[0].lower() in ("", "null", "nan")
        is_a_key = "_" in row.cells[0] or row.cells[0].upper() == "EVENT"
        starts_like_a_frame |= not is_a_key and is_number(row.cell(1)) and is_number(row.cell(2))
        if header and starts_like_a_frame:
            return header, headings, row, rows
        if not row.cells[0].upper().endswith("_NAMES") and _starts_by_headings(row)[0]:
            headings = row
        elif _KEY.fullmatch(row.cells[0]):
            header[row.cells[0].upper()] = row.cells[1 : row.width]
    raise InputError("holds no frames. Export the whole take.")


def _value(header: dict[str, list[str]], key: str) -> str:
    """A key's first value, or nothing."""
    return "".join(header.get(key, [])[:1])


def _starts_by_headings(headings: Row) -> tuple[list[int], bool]:
    """The column of each track's X, and whether the rows start with the frame and the time."""
    axes = [cell.upper().rpartition(" ")[2] for cell in headings.cells]
    starts = [at for at in range(len(axes)) if axes[at : at + 3] == ["X", "Y", "Z"]]
    return starts, axes[:2] == ["FRAME", "TIME"]


def _starts_by_count(first: Row, count: int, width: int) -> tuple[list[int], bool]:
    """As `_starts_by_headings`, from the first row. A type may follow a marker, and an empty cell a body."""
    separator = _MARKER_TYPE if width == _MARKER_WIDTH else re.compile("")
    leads = (2, 0) if first.cells[0].isdecimal() else (0,)
    for stride, lead in itertools.product((width + 1, width), leads):
        starts = [lead + stride * track for track in range(count)]
        between = [first.cell(start + width) for start in starts] if stride > width else []
        fits = starts[-1] + width <= len(first.cells) and first.width <= starts[-1] + stride
        if fits and all(map(separator.fullmatch, between)):
            return starts, lead > 0
    raise InputError(_MISMATCH)


def _times(frames_and_times: Floats | None, count: int, frequency: str) -> tuple[Floats, float]:
    """The times and the rate. Cameras on an external trigger have the frequency EXT, and only their times tell."""
    if frames_and_times is not None and frequency.upper() == "EXT":
        times = rising(frames_and_times[:, 1])
        return times, rate_of(times)
    rate = number(frequency, "FREQUENCY")
    check_rate(rate)
    if frames_and_times is None:
        return rising(np.arange(count) / rate), rate
    return frame_times(frames_and_times[:, 0], frames_and_times[:, 1], rate), rate


def _track(block: Floats, scale: float) -> Track:
    """From a track's own columns. QTM writes zeros where it lost one."""
    positions = np.where(block[:, :3].any(axis=1, keepdims=True), block[:, :3] * scale, np.nan)
    if block.shape[1] == _MARKER_WIDTH:
        return Track(positions)
    return Track(positions, from_matrices(block[:, _MATRIX_START:].reshape(-1, 3, 3).transpose(0, 2, 1)))
