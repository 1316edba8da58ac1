"""Tracks that were logged each on its own clock, as messages are, put together as one recording."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Mask
from twin.errors import InputError
from twin.formats.recordings.frames import rate_of, rising
from twin.formats.recordings.recording import Recording, Track, checked
from twin.formats.tables import MOST_CELLS
from twin.formats.text import listed, quoted

_SAME_MOMENT = 1e-6  # seconds; a float holds a time since 1970 to a quarter of this
_MOST_OUT_OF_ORDER = 0.05  # of a stream's rows. More is a second take or a second source, and no late message
_NUMBERS_IN_A_POSE = 12


@dataclass(frozen=True, eq=False)
class Stream:
    """A track, with the (n,) seconds at which it was logged. They may repeat, and a few may be out of order."""

    name: str
    times: Floats
    track: Track


def merged(streams: Iterable[Stream], notes: list[str], rate: float | None = None) -> Recording:
    """A recording with a frame for each moment of any stream, timed from the first. The rate is the longest's."""
    ordered = [in_order(stream, notes) for stream in streams]
    if not ordered:
        raise InputError("holds no track. Export it again with its poses or markers.")
    longest = rising(max((stream.times for stream in ordered), key=len))
    if single := [stream.name for stream in ordered if len(stream.times) < 2]:
        notes.append(f"These have one position at most, and are left out: {listed(single)}.")
    ordered = [stream for stream in ordered if len(stream.times) > 1]
    moments = np.unique(np.concatenate([stream.times for stream in ordered]))
    moments = moments[np.diff(moments, prepend=-np.inf) > _SAME_MOMENT / 2]
    if len(moments) * len(ordered) * _NUMBERS_IN_A_POSE > MOST_CELLS:
        raise InputError(f"has more than {MOST_CELLS:,} numbers, which is the limit. Export fewer tracks.")
    if len(moments) > len(longest):
        notes.append("The tracks have their own times. Each counts as missing in the frames that only others have.")
    tracks = [(stream.name, _spread(stream, moments)) for stream in ordered]
    return checked(moments - moments[0], rate or rate_of(longest), tracks, notes)


def in_order(stream: Stream, notes: list[str]) -> Stream:
    """The stream with rising times. Of rows with one time, the first is kept."""
    times = stream.times
    if np.isnan(times).any():
        raise InputError(f"frame {np.isnan(times).argmax() + 1} of {quoted(stream.name)} has no time. Remove its row.")
    late = times < np.maximum.accumulate(times)
    if late.sum() > max(_MOST_OUT_OF_ORDER * len(times), 1):
        at = int(late.argmax())
        raise InputError(
            f"the time of {quoted(stream.name)} goes back by {times[at - 1] - times[at]:g} s at its frame {at + 1}, "
            "and must rise. Keep one take to a file, in order."
        )
    order = np.argsort(times, kind="stable")
    is_new: Mask = np.diff(times[order], prepend=-np.inf) > _SAME_MOMENT
    if late.any():
        notes.append(f"{late.sum()} frames of {quoted(stream.name)} came late, and are put in order of time.")
    if not is_new.all():
        notes.append(f"{(~is_new).sum()} frames of {quoted(stream.name)} repeat a time, and are left out.")
    kept = order[is_new]
    rotations = None if stream.track.rotations is None else stream.track.rotations[kept]
    return Stream(stream.name, times[kept], Track(stream.track.positions[kept], rotations))


def _spread(stream: Stream, moments: Floats) -> Track:
    """The track at all the moments, with a gap at each that is not its own."""
    own = np.searchsorted(moments, stream.times, side="right") - 1

    def with_gaps(values: Floats) -> Floats:
        spread = np.full((len(moments), *values.shape[1:]), np.nan)
        spread[own] = values
        return spread

    rotations = stream.track.rotations
    return Track(with_gaps(stream.track.positions), None if rotations is None else with_gaps(rotations))
