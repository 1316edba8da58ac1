"""The markers of a C3D file.

The library c3d parses the header and the parameters. The frames are taken as one array, since it stops at the 65,535
that a header can count.
"""

import io
import itertools
import math
import warnings

import numpy as np
from c3d import c3d

from twin.errors import InputError
from twin.formats.recordings.frames import check_rate, rising, shortfall
from twin.formats.recordings.recording import Recording, Track, checked
from twin.formats.text import decode, listed
from twin.formats.units import metres_per

_BLOCK = 512  # bytes
_SIGNATURE = 0x50  # the file's second byte
_COUNTER_RANGE = 0x10000  # the header counts frames in 16 bits
_MODEL_OUTPUTS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS")  # lists of points that are no markers
_DAMAGED = "is no C3D file, or its header is damaged. Export it again."


class _Reader(c3d.Reader):  # type: ignore[misc]
    def _check_metadata(self) -> None:
        """Only the header's counts are used, so the parameters need not repeat them, nor the analog rates agree."""


def is_c3d(raw: bytes) -> bool:
    """By its header, whose first byte is the number of the block at which the parameters start."""
    return len(raw) >= 2 * _BLOCK and raw[1] == _SIGNATURE and 0 < raw[0] < 32 and b"\0" in raw[:_BLOCK]


def parse_c3d(raw: bytes, units: str | None) -> Recording:
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = _Reader(io.BytesIO(raw))
            types = c3d.DataTypes(raw[(raw[0] - 1) * _BLOCK + 3])
            long_count = _long_count(reader)
    except Exception as error:  # c3d asserts, and lets the errors of struct and NumPy through
        raise InputError(_DAMAGED) from error
    header = reader.header
    markers, analogs, data_block = header.point_count, header.analog_count, header.data_block
    step, rate = float(header.scale_factor), float(header.frame_rate)
    holds_floats = step < 0  # Otherwise it holds integers, each a number of steps.
    check_rate(rate)
    if markers == 0:
        raise InputError("holds no track. Export it again with its markers.")
    if data_block <= raw[0] or not 0 < abs(step) < math.inf:
        raise InputError(_DAMAGED)
    size = (4 * markers + analogs) * (4 if holds_floats else 2)
    body = raw[(data_block - 1) * _BLOCK :]
    held = _frames_held(body, size)
    promised = _frames_promised(header.first_frame, header.last_frame, long_count, held)
    notes = []
    if held > promised:
        notes.append(f"More data follows the {promised} frames that the header promises, and is left out.")
    body = body[: min(promised, len(body) // size) * size]
    stored = np.frombuffer(body, types.float32 if holds_floats else types.int16)
    with np.errstate(invalid="ignore"):
        values = (c3d.DEC_to_IEEE_BYTES(body) if holds_floats and types.is_dec else stored).astype(float)
    values *= 1 if holds_floats else step
    points = values.reshape(-1, 4 * markers + analogs)[:, : 4 * markers].reshape(-1, markers, 4)
    scale = metres_per("".join(_listed(reader, "UNITS")[:1]), units)
    positions = np.where(points[..., 3:] < 0, np.nan, points[..., :3] * scale)  # a negative residual marks a gap
    derived = {name for group in _MODEL_OUTPUTS for name in _listed(reader, group) if name}
    labels = itertools.chain(_listed(reader, "LABELS"), itertools.repeat(""))
    tracks = [
        (name or f"Marker {at + 1}", Track(positions[:, at]))
        for at, name in zip(range(markers), labels, strict=False)
        if name not in derived
    ]
    if derived:
        notes.append(f"These are a model's outputs and no markers, and are left out: {listed(sorted(derived))}.")
    if analogs:
        notes.append("The analog channels are left out.")
    return checked(rising(np.arange(len(points)) / rate), rate, tracks, notes + shortfall(str(promised), len(points)))


def _frames_held(body: bytes, size: int) -> int:
    """How many frames of `size` bytes there are, less the zeros that fill the last block."""
    unpadded = max(len(body.rstrip(b"\0")), len(body) - _BLOCK + 1)
    return min(math.ceil(unpadded / size), len(body) // size)


def _frames_promised(first: int, last: int, long_count: int | None, held: int) -> int:
    """The header's count, unless it has overflowed. Some writers then stop it at its most, and some let it wrap."""
    counted = (last - first + 1) % _COUNTER_RANGE
    is_full = last == _COUNTER_RANGE - 1
    if long_count is not None and long_count > counted and (is_full or long_count % _COUNTER_RANGE == counted):
        return long_count
    if is_full:
        return max(counted, held)
    wraps = round((held - counted) / _COUNTER_RANGE)
    unwrapped = counted + max(wraps, 0) * _COUNTER_RANGE
    return unwrapped if abs(unwrapped - held) < _BLOCK else counted  # its last frames may be all zeros


def _listed(reader: _Reader, name: str) -> list[str]:
    """A list longer than 255 carries on in NAME2, NAME3 and so on."""
    words = []
    parts = (reader.get(f"POINT:{name}{part if part > 1 else ''}") for part in itertools.count(1))
    for part in itertools.takewhile(bool, parts):
        size = max([*part.dimensions[:1], 1])
        words += [part.bytes[at : at + size].replace(b"\0", b" ") for at in range(0, len(part.bytes), size)]
    return [decode(word).strip() for word in words]


def _long_count(reader: _Reader) -> int | None:
    """The number of frames, where a parameter gives it in more than 16 bits."""
    first, last = (reader.get(f"TRIAL:ACTUAL_{end}_FIELD") for end in ("START", "END"))
    if first and last and first.dimensions == last.dimensions == [2]:  # a low word and a high one
        return max(int((last.uint16_array.astype(int) - first.uint16_array)[:2] @ (1, _COUNTER_RANGE)) + 1, 0)
    counts = (reader.get(name) for name in ("POINT:LONG_FRAMES", "POINT:FRAMES"))
    return next(
        (int(each.float_value) for each in counts if each and len(each.bytes) >= 4 and 1 <= each.float_value < 1e9),
        None,
    )
