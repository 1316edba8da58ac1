"""Recordings of motion: the exports of motion capture systems, the logs of robots, and plain tables."""

import re
from collections.abc import Callable
from pathlib import Path

from twin.errors import InputError
from twin.formats.recordings.bag import is_bag, read_bag
from twin.formats.recordings.c3d import is_c3d, parse_c3d
from twin.formats.recordings.layout import HOW_TO_NAME, TableLayout
from twin.formats.recordings.motive import parse_motive
from twin.formats.recordings.plain import parse_plain
from twin.formats.recordings.qualisys import parse_qualisys
from twin.formats.recordings.recording import Recording, Track
from twin.formats.recordings.rostopic import parse_rostopic
from twin.formats.recordings.rtde import parse_rtde
from twin.formats.recordings.trc import parse_trc
from twin.formats.recordings.tum import is_tum, parse_tum
from twin.formats.recordings.vicon import parse_vicon
from twin.formats.text import LARGE_FILE, decode, naming, read_bytes

__all__ = ["HOW_TO_NAME", "Recording", "TableLayout", "Track", "parser_of", "read_recording"]

Parser = Callable[[str, str | None], Recording]

_HEADER_LENGTH = 200_000
# Each format, by a pattern for the start of one line of its header.
_SIGNATURES: dict[str, Parser] = {
    r"format version": parse_motive,
    r"pathfiletype|datarate": parse_trc,
    r"no_of_frames": parse_qualisys,
    r"field #|frame\W+sub ?frame": parse_vicon,
    r".*%time\W+field|field\..*%time": parse_rostopic,
    r"[a-z].*_tcp_pose_0\b|(?:timestamp.*)?(?:actual|target)_q_0\b": parse_rtde,
}


def read_recording(path: Path, units: str | None = None, layout: TableLayout | None = None) -> Recording:
    """A recording, in metres and seconds. The content decides the format, not the name.

    Args:
        path: A file, or a ROS 2 bag's folder.
        units: "m", "cm" or "mm", for a file that names no unit.
        layout: The columns and the rate of a table that does not explain itself.
    """
    with naming(path):
        if is_bag(path):
            _refuse_layout(layout)
            return read_bag(path, units)
        raw = read_bytes(path, LARGE_FILE)
        if is_c3d(raw) or path.suffix.lower() == ".c3d":
            _refuse_layout(layout)
            return parse_c3d(raw, units)
        text = decode(raw)
        columns_are_named = layout is not None and bool(layout.columns)
        parser = None if columns_are_named else parser_of(text)
        if parser is None:
            return parse_plain(text, units, layout or TableLayout())
        _refuse_layout(layout)
        return parser(text, units)


def parser_of(text: str) -> Parser | None:
    """The reader of the program that wrote this text, or None for any other text."""
    start = text[:_HEADER_LENGTH]
    for signature, parser in _SIGNATURES.items():
        if re.search(rf'^[ \t"]*(?:{signature})', start, re.IGNORECASE | re.MULTILINE):
            return parser
    return parse_tum if is_tum(start) else None


def _refuse_layout(layout: TableLayout | None) -> None:
    if layout is not None and layout != TableLayout():
        raise InputError("names its own tracks and times. Leave --columns and --rate out.")
