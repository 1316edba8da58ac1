"""Motion capture recordings: Motive CSV, C3D, TRC, or a plain table of t, x, y, z."""

import re
from pathlib import Path

from twin.files.recordings.c3d import is_c3d, parse_c3d
from twin.files.recordings.motive import parse_motive
from twin.files.recordings.plain import parse_plain
from twin.files.recordings.recording import Recording, Track
from twin.files.recordings.trc import parse_trc
from twin.files.text import LARGE_FILE, decode, naming, read_bytes

__all__ = ["Recording", "Track", "exporter_of", "read_recording"]


def read_recording(path: Path, units: str | None = None) -> Recording:
    """In metres and seconds. `units` is for a file that names none. The content decides the format, not the name."""
    with naming(path):
        raw = read_bytes(path, LARGE_FILE)
        if is_c3d(raw) or path.suffix.lower() == ".c3d":
            return parse_c3d(raw, units)
        text = decode(raw)
        return {"motive": parse_motive, "trc": parse_trc, None: parse_plain}[exporter_of(text)](text, units)


def exporter_of(text: str) -> str | None:
    """`motive` or `trc`, by the line that opens their headers."""
    found = re.search(
        r'^[ \t"]*(?:(format version)|pathfiletype|datarate)', text[:20_000], re.IGNORECASE | re.MULTILINE
    )
    return None if found is None else "motive" if found[1] else "trc"
