"""A recording, and the checks that it passes whatever its format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.recordings.frames import check_rate
from twin.formats.text import quoted

TOOL = "tool"  # the name of a file's one track, if it gives none
_FARTHEST = 200.0  # metres from the origin; no capture volume is as large
_NEAR_ORIGIN = 0.05  # metres
_MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Track:
    """One tracked thing: (n, 3) positions in metres, and for a rigid body (n, 3, 3) rotations. NaN in a gap."""

    positions: Floats
    rotations: Floats | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's tracks, at (n,) rising times in seconds, one for each frame that it holds. `rate` is nominal, in Hz."""

    times: Floats
    rate: float
    tracks: dict[str, Track]
    synthetic: bool = False
    notes: tuple[str, ...] = ()

    def track(self, name: str | None) -> Track:
        """The named track, or else the only rigid body or the only track."""
        choices = [key for key, track in self.tracks.items() if track.rotations is not None] or list(self.tracks)
        if name is None and len(choices) == 1:
            name = choices[0]
        if name not in self.tracks:
            cause = "has several tracks" if name is None else f"has no track {name!r}"
            shown = choices[:_MOST_LISTED]
            more = ", and the others that `twin inspect` lists" if len(self.tracks) > len(shown) else ""
            raise InputError(f"{cause}. Pass --body with one of: {', '.join(shown)}{more}.")
        return self.tracks[name]


def checked(
    times: Floats, rate: float, tracks: Iterable[tuple[str, Track]], notes: Iterable[str] = (), synthetic: bool = False
) -> Recording:
    """A recording of the tracks, with notes on what they lack. Tracks that share a name are numbered."""
    check_rate(rate)
    named: dict[str, Track] = {}
    for name, track in tracks:
        free = name
        count = 1
        while free in named:
            count += 1
            free = f"{name} ({count})"
        named[free] = _with_gaps(name, track)
    if not any(np.isfinite(track.positions).any() for track in named.values()):
        raise InputError("holds no track with a position. Export it again with its rigid bodies or markers.")
    notes = [*notes, *_lost_orientations(named)]
    frames_a_step = np.round(np.diff(times) * rate)
    if skipped := int(np.maximum(frames_a_step - 1, 0).sum()):
        notes = [*notes, f"{skipped} frames are skipped; the others keep their own times."]
    return Recording(times, rate, named, synthetic, tuple(notes))


def _lost_orientations(tracks: dict[str, Track]) -> Iterator[str]:
    for name, track in tracks.items():
        if track.rotations is not None:
            lost = np.isfinite(track.positions[:, 0]) & np.isnan(track.rotations[:, 0, 0])
            if lost.any():
                yield f"In {lost.sum()} frames, {quoted(name)} has a position but no valid orientation."


def _with_gaps(name: str, track: Track) -> Track:
    seen = np.isfinite(track.positions.sum(axis=1))
    reach = np.abs(track.positions).max(axis=1)
    if (reach[seen] > _FARTHEST).any():
        raise InputError(
            f"{quoted(name)} is {reach[seen].max():.4g} m from the origin. "
            "Check the unit, and that no spreadsheet has dropped the decimal marks."
        )
    # Some systems write zeros for a marker that they lost. A track that really crosses the origin also comes near it.
    away = seen & (reach > 0)
    if away.any() and reach[away].min() > _NEAR_ORIGIN:
        seen = away
    rotations = None if track.rotations is None else np.where(seen[:, None, None], track.rotations, np.nan)
    return Track(np.where(seen[:, None], track.positions, np.nan), rotations)
