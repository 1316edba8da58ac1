"""Trajectories in the form of the TUM RGB-D benchmark: rows of timestamp, tx, ty, tz, qx, qy, qz, qw."""

import itertools
import re

import numpy as np

from twin.errors import InputError
from twin.formats.recordings.frames import whole_rows
from twin.formats.recordings.recording import TOOL, Recording, Track
from twin.formats.recordings.rotations import are_unit, from_quaternions
from twin.formats.recordings.streams import Stream, merged
from twin.formats.tables import Row, is_number, numbers, position_columns, rows_of
from twin.formats.units import metres_per

_WIDTH = 8
_HEADINGS = re.compile(r"\btx\W+ty\W+tz\W+qx\W+qy\W+qz\W+qw\b", re.IGNORECASE)
_ROWS_JUDGED = 40


def is_tum(start: str) -> bool:
    """By its headings, or with none by eight columns, of which the first rises and the last four have a length of 1."""
    try:
        rows = list(itertools.islice(rows_of(start), _ROWS_JUDGED))
        above = list(itertools.takewhile(_is_words, rows))
        body = [row for row in rows[len(above) :] if not row.is_comment]
        if not body or body[0].width != _WIDTH:
            return False
        if any(_HEADINGS.search(" ".join(row.cells)) for row in above):
            return True
        if any(map(_names_other_columns, above)):
            return False
        table = numbers(body[:-1] or body, range(_WIDTH), _WIDTH)  # the last row may be cut short
        falls = np.diff(table[:, 0]) < 0  # as a cloud's x does, whose normal and curvature are also of length 1
        return bool(falls.sum() <= 1) and are_unit(table[:, 4:])
    except InputError:
        return False


def parse_tum(text: str, units: str | None) -> Recording:
    notes = ["It is read as a TUM trajectory: seconds, metres unless --units is given, and qx, qy, qz, qw."]
    rows = (row for row in itertools.dropwhile(_is_words, rows_of(text)) if not row.is_comment)
    table = numbers(whole_rows(rows, text, notes), range(_WIDTH), _WIDTH)
    track = Track(table[:, 1:4] * metres_per(None, units or "m"), from_quaternions(table[:, 4:]))
    return merged([Stream(TOOL, table[:, 0], track)], notes)


def _is_words(row: Row) -> bool:
    return row.is_comment or not all(map(is_number, row.cells[:2])) or row.width < 3


def _names_other_columns(row: Row) -> bool:
    mentions_a_scalar = re.search(r"q[._]?w", " ".join(row.cells), re.IGNORECASE)
    is_header = row.width == _WIDTH and not row.is_comment
    return bool(mentions_a_scalar or is_header or position_columns(row)[0])
