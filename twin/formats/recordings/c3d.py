"""The markers of a C3D file. We parse it ourselves, since a damaged file can hang or crash a native reader."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.frames import check_rate, rising, shortfall
from twin.formats.recordings.recording import Recording, Track, checked
from twin.formats.text import decode, listed
from twin.formats.units import metres_per

_BLOCK = 512  # bytes
_SIGNATURE = 0x50  # the file's second byte
_COUNTER_RANGE = 0x10000  # the header counts frames in 16 bits
# The kinds of processor that may have written it.
_INTEL = 84
_DEC = 85
_MIPS = 86
_MODEL_OUTPUTS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS")  # lists of points that are no markers
_DAMAGED = "is no C3D file, or its header is damaged. Export it again."


@dataclass(frozen=True)
class _Processor:
    """Decodes numbers as the machine that wrote the file stored them."""

    kind: int

    def integers(self, raw: bytes, signed: bool = False) -> Floats:
        order = ">" if self.kind == _MIPS else "<"
        return np.frombuffer(raw, f"{order}{'i' if signed else 'u'}2", len(raw) // 2).astype(float)

    def floats(self, raw: bytes) -> Floats:
        words = np.frombuffer(raw, ">u4" if self.kind == _MIPS else "<u4", len(raw) // 4).astype(np.uint32)
        with np.errstate(invalid="ignore"):
            if self.kind == _DEC:  # its halves are swapped, and its exponent is 2 higher
                return np.asarray(((words << 16) | (words >> 16)).view(np.float32) / 4, float)
            return words.view(np.float32).astype(float)


@dataclass(frozen=True)
class _Parameter:
    """The value of one entry in the parameter section, as bytes."""

    shape: tuple[int, ...] = ()
    raw: bytes = b""

    @property
    def words(self) -> list[str]:
        size = max(self.shape[0] if self.shape else 1, 1)
        pieces = (self.raw[at : at + size].replace(b"\0", b" ") for at in range(0, len(self.raw), size))
        return [decode(piece).strip() for piece in pieces]


def is_c3d(raw: bytes) -> bool:
    """By its header, whose first byte is the number of the block at which the parameters start."""
    return len(raw) >= 2 * _BLOCK and raw[1] == _SIGNATURE and 0 < raw[0] < 32 and b"\0" in raw[:_BLOCK]


def parse_c3d(raw: bytes, units: str | None) -> Recording:
    section = _parameter_section(raw)
    processor = _Processor(section[3])
    parameters = _parameters(section, processor)
    _, markers, analogs, first, last, _, _, _, data_block, _ = map(int, processor.integers(raw[:20]))
    step, rate = (float(processor.floats(raw[at : at + 4])[0]) for at in (12, 20))
    holds_floats = step < 0  # Otherwise it holds integers, each a number of steps.
    check_rate(rate)
    if markers == 0:
        raise InputError("holds no track. Export it again with its markers.")
    if data_block <= raw[0] or not 0 < abs(step) < math.inf:
        raise InputError(_DAMAGED)
    size = (4 * markers + analogs) * (4 if holds_floats else 2)
    body = raw[(data_block - 1) * _BLOCK :]
    held = _frames_held(body, size)
    promised = _frames_promised(first, last, _long_count(parameters, processor), held)
    notes = []
    if held > promised:
        notes.append(f"More data follows the {promised} frames that the header promises, and is left out.")
    body = body[: min(promised, len(body) // size) * size]
    values = processor.floats(body) if holds_floats else processor.integers(body, signed=True) * step
    points = values.reshape(-1, 4 * markers + analogs)[:, : 4 * markers].reshape(-1, markers, 4)
    scale = metres_per("".join(parameters.get("POINT:UNITS", _Parameter()).words[:1]), units)
    positions = np.where(points[..., 3:] < 0, np.nan, points[..., :3] * scale)  # a negative residual marks a gap
    derived = {name for group in _MODEL_OUTPUTS for name in _listed(parameters, group) if name}
    labels = itertools.chain(_listed(parameters, "LABELS"), itertools.repeat(""))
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


def _parameter_section(raw: bytes) -> bytes:
    """Its fourth byte is the kind of processor."""
    if not is_c3d(raw) or len(raw) < raw[0] * _BLOCK:
        raise InputError(_DAMAGED)
    section = raw[(raw[0] - 1) * _BLOCK :][: 256 * _BLOCK]
    if section[3] not in (_INTEL, _DEC, _MIPS):
        raise InputError(_DAMAGED)
    return section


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


def _listed(parameters: dict[str, _Parameter], name: str) -> list[str]:
    """A list longer than 255 carries on in NAME2, NAME3 and so on."""
    keys = (f"POINT:{name}{part if part > 1 else ''}" for part in itertools.count(1))
    return [word for key in itertools.takewhile(parameters.__contains__, keys) for word in parameters[key].words]


def _long_count(parameters: dict[str, _Parameter], processor: _Processor) -> int | None:
    """The number of frames, where a parameter gives it in more than 16 bits."""
    first = processor.integers(parameters.get("TRIAL:ACTUAL_START_FIELD", _Parameter()).raw)
    last = processor.integers(parameters.get("TRIAL:ACTUAL_END_FIELD", _Parameter()).raw)
    if len(first) == len(last) == 2:  # a low word and a high one
        return max(int((last - first) @ (1, _COUNTER_RANGE)) + 1, 0)
    for name in ("POINT:LONG_FRAMES", "POINT:FRAMES"):
        counts = processor.floats(parameters.get(name, _Parameter()).raw)
        if len(counts) and 1 <= counts[0] < 1e9:
            return int(counts[0])
    return None


def _parameters(section: bytes, processor: _Processor) -> dict[str, _Parameter]:
    """By GROUP:NAME. Each record has a name, a group's number, and the distance to the next record."""
    groups: dict[int, str] = {}
    found: list[tuple[int, str, _Parameter]] = []
    at = 4
    while at + 2 < len(section) and section[at]:
        length, group = np.frombuffer(section, np.int8, 2, at).tolist()
        link = at + 2 + abs(length)
        if link + 4 > len(section):
            break
        name = section[at + 2 : link].decode("latin-1").upper()
        if group < 0:
            groups[-group] = name
        else:
            size = min(section[link + 2], 256 - section[link + 2])  # of one value: a signed byte, -1 for text
            begins = link + 4 + section[link + 3]
            shape = tuple(section[link + 4 : begins])
            ends = begins + min(size * math.prod(shape), 0xFFFF)
            found.append((group, name, _Parameter(shape, section[begins:ends])))
        ahead = int(processor.integers(section[link : link + 2])[0])
        if ahead == 0:
            break
        at = link + ahead
    return {f"{groups.get(group)}:{name}": parameter for group, name, parameter in found}
