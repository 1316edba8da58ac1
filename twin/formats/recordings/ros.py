"""ROS poses, from a bag or from `rostopic`'s table: their clocks, and the chains of frames on /tf."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.recording import Recording, Track
from twin.formats.recordings.rotations import from_quaternions
from twin.formats.recordings.streams import Stream, in_order, merged
from twin.formats.tables import MOST_CELLS
from twin.formats.text import listed, quoted

_WIDTH = 9  # arrival, stamp, position and quaternion
_LONGEST_CHAIN = 100
_MOST_EXTRAPOLATED = 0.1  # seconds for which a parent frame's first or last pose is taken to hold


@dataclass
class PoseLog:
    """Poses as they arrive, by the name of what they place and by the frame that they are given in."""

    _rows: dict[tuple[str, str], "array[float]"] = field(default_factory=dict)
    _links: set[tuple[str, str]] = field(default_factory=set)
    _count: int = 0

    def add(self, name: str, frame: str, values: Sequence[float], is_link: bool = False) -> None:
        """One pose.

        Args:
            name: the topic, or the child frame of a transform.
            frame: the frame that it is given in.
            values: the seconds of arrival and of the stamp, x, y, z, and qx, qy, qz, qw. NaN for what it lacks.
            is_link: whether it is a transform on /tf, whose frame may itself be placed by another.
        """
        key = (name.lstrip("/") if is_link else name, frame.lstrip("/"))
        self._rows.setdefault(key, array("d")).extend(values)
        if is_link:
            self._links.add(key)
        self._count += _WIDTH
        if self._count > MOST_CELLS:
            raise InputError(f"has more than {MOST_CELLS:,} numbers, which is the limit. Keep fewer topics.")

    def recording(self, scale: float, notes: list[str]) -> Recording:
        """Every pose as a track, with positions times `scale`. A frame of /tf is given in the root of its tree."""
        streams = {}
        for (name, frame), rows in self._rows.items():
            table = np.frombuffer(rows).reshape(-1, _WIDTH)
            streams[name, frame] = in_order(_stream(name, table, scale, notes), notes)
        links = {child: (parent, streams[child, parent]) for child, parent in sorted(self._links)}
        if len(links) < len(self._links):
            raise InputError("has a frame on /tf with two parents. Keep one tree to a file, or the pose's own topic.")
        placed = [
            _in_root(name, links) if (name, frame) in self._links else (frame, stream)
            for (name, frame), stream in streams.items()
        ]
        if frames := sorted({frame for frame, stream in placed if frame and len(stream.times) > 1}):
            noun = "frames" if len(frames) > 1 else "frame"
            notes.append(f"The poses are in the {noun} {listed(frames)}.")
        return merged([stream for _, stream in placed], notes)


def _stream(name: str, table: Floats, scale: float, notes: list[str]) -> Stream:
    """Timed by the stamps, unless the publisher left them empty or never moved them on."""
    if (np.abs(table) > 1e30).any():
        raise InputError(f"{quoted(name)} holds a number too large to be a measurement. Record it again.")
    arrivals = table[:, 0]
    stamps = table[:, 1]
    is_stamped = bool((stamps > 0).all() and np.ptp(stamps) > 0)
    if not is_stamped and len(table) > 1:
        notes.append(f"{quoted(name)} has no stamps, so it is timed by when its messages arrived.")
    has_orientation = np.nan_to_num(table[:, 5:]).any()
    track = Track(table[:, 2:5] * scale, from_quaternions(table[:, 5:]) if has_orientation else None)
    return Stream(name, stamps if is_stamped else arrivals, track)


def _in_root(name: str, links: dict[str, tuple[str, Stream]]) -> tuple[str, Stream]:
    """The root of a frame's tree, and the frame's poses in it, at the times of the link that moves most often."""
    chain: list[Stream] = []
    root = name
    while root in links:
        root, link = links[root]
        chain.append(link)
        if len(chain) > _LONGEST_CHAIN:
            raise InputError(f"the frames above {quoted(name)} on /tf form a loop. Mend the publisher.")
    if len(chain) == 1:
        return root, chain[0]
    times = max((link.times for link in chain), key=len)
    positions = np.zeros((len(times), 3))
    rotations = np.tile(np.eye(3), (len(times), 1, 1))
    for link in chain:
        shifts, turns = _interpolated(link, times)
        positions = np.einsum("nij,nj->ni", turns, positions) + shifts
        rotations = turns @ rotations
    return root, Stream(name, times, Track(positions, rotations))


def _interpolated(link: Stream, times: Floats) -> tuple[Floats, Floats]:
    """The (n, 3) shifts and (n, 3, 3) turns of a link at other times. One that never changes holds for all time."""
    shifts = link.track.positions
    turns = link.track.rotations
    if turns is None or not np.isfinite(turns).all():
        raise InputError(f"{quoted(link.name)} on /tf has a rotation that is no unit quaternion. Mend the publisher.")
    is_static = not np.ptp(shifts, axis=0).any() and not np.ptp(turns, axis=0).any()
    if is_static:
        return np.tile(shifts[0], (len(times), 1)), np.tile(turns[0], (len(times), 1, 1))
    if len(link.times) < 2:
        raise InputError(f"{quoted(link.name)} on /tf has a position that is not a number. Mend the publisher.")
    inside = np.clip(times, link.times[0], link.times[-1])
    shifts = np.column_stack([np.interp(inside, link.times, axis) for axis in shifts.T])
    shifts[np.abs(times - inside) > _MOST_EXTRAPOLATED] = np.nan
    return shifts, Slerp(link.times, Rotation.from_matrix(turns))(inside).as_matrix()
