"""A recording, and the checks that it passes whatever its format."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.files.tables import Row
from twin.files.text import quoted

TOOL = "tool"  # the name of a file's one track, if it gives none
_FARTHEST = 200.0  # metres from the origin; no capture volume is as large
_RATES = (1.5, 100_000.0)
_ROUNDING = 0.00101  # Motive may round times to 1 ms


@dataclass(frozen=True, eq=False)
class Track:
    """(n, 3) positions in metres, and for a rigid body (n, 3, 3) rotations. Both are NaN in a gap."""

    positions: Floats
    rotations: Floats | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    """(n,) rising times in seconds, one for each frame that the file holds, and the nominal rate in Hz."""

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
            more = ", and the others that `twin inspect` lists" if len(self.tracks) > len(choices[:20]) else ""
            raise InputError(f"{cause}. Pass --body with one of: {', '.join(choices[:20])}{more}.")
        return self.tracks[name]


def checked(
    times: Floats, rate: float, tracks: Iterable[tuple[str, Track]], notes: Iterable[str] = (), synthetic: bool = False
) -> Recording:
    """Tracks that share a name are numbered."""
    check_rate(rate)
    named: dict[str, Track] = {}
    for name, track in tracks:
        free = name
        count = 1
        while free in named:
            free = f"{name} ({(count := count + 1)})"
        named[free] = _with_gaps(name, track)
    if not any(np.isfinite(track.positions).any() for track in named.values()):
        raise InputError("holds no track with a position. Export it again with its rigid bodies or markers.")
    notes = [*notes, *_lost_orientations(named)]
    if skipped := int(np.maximum(np.round(np.diff(times) * rate) - 1, 0).sum()):
        notes = [*notes, f"{skipped} frames are skipped; the others keep their own times."]
    return Recording(times, rate, named, synthetic, tuple(notes))


def _lost_orientations(tracks: dict[str, Track]) -> Iterator[str]:
    for name, track in tracks.items():
        if track.rotations is not None:
            lost = np.isfinite(track.positions[:, 0]) & np.isnan(track.rotations[:, 0, 0])
            if lost.any():
                yield f"In {lost.sum()} frames, {quoted(name)} has a position but no valid orientation."


def rate_of(times: Floats) -> float:
    """The rate of the frames as they were taken, whether or not some are skipped or their times rounded."""
    steps = np.diff(times)
    usual = steps[steps < 1.6 * np.quantile(steps, 0.5, method="lower")]
    return float(f"{1 / usual.mean():.6g}")


def check_rate(rate: float) -> None:
    if not _RATES[0] <= rate <= _RATES[1]:
        raise InputError(
            f"has {rate:.3g} frames a second, which is no motion capture. "
            "Check its rate and the unit of time, as in the heading `t (ms)` or --columns t_ms=1,x=2,y=3,z=4."
        )


def _with_gaps(name: str, track: Track) -> Track:
    seen = np.isfinite(track.positions.sum(axis=1))
    reach = np.abs(track.positions).max(axis=1)
    if (reach[seen] > _FARTHEST).any():
        raise InputError(
            f"{quoted(name)} is {reach[seen].max():.4g} m from the origin. "
            "Check the unit, and that no spreadsheet has dropped the decimal marks."
        )
    # Some systems write zeros for a marker that they lost. A track that really crosses the origin also comes near it.
    if (away := seen & (reach > 0)).any() and reach[away].min() > 0.05:
        seen = away
    rotations = None if track.rotations is None else np.where(seen[:, None, None], track.rotations, np.nan)
    return Track(np.where(seen[:, None], track.positions, np.nan), rotations)


def rising(times: Floats) -> Floats:
    if len(times) < 2:
        raise InputError("holds fewer than two frames. Export the whole take.")
    if np.isnan(times).any():
        raise InputError(f"frame {np.isnan(times).argmax() + 1} of the table has no time. Mend or remove its row.")
    if (steps := np.diff(times) < 1e-9).any():
        at = int(steps.argmax())
        raise InputError(
            f"the time goes from {times[at]:g} to {times[at + 1]:g} s at frame {at + 2} of the table, and must rise. "
            "Keep one take to a file, in order, with its times unrounded."
        )
    return times


def frame_times(frames: Floats, times: Floats, rate: float) -> Floats:
    """The times by the frame counter, where the file's own are those but rounded."""
    check_rate(rate)
    counted = times[:1] + (frames - frames[:1]) / rate
    times = rising(counted if (np.abs(counted - times) <= _ROUNDING).all() else times)
    if not 0.67 < np.quantile(np.diff(times), 0.25) * rate < 10.5:
        raise InputError(f"its times do not fit the {rate:g} frames a second in its header. Export it again.")
    return times


def whole_rows(rows: Iterator[Row], text: str, notes: list[str]) -> Iterator[Row]:
    """Without a last row that was cut short, whose last number may have lost digits."""
    last = next(rows, None)
    before = 0
    for row in rows:
        if last:
            yield last
            before = len(last.cells)
        last = row
    if last and len(last.cells) < before and not text.endswith("\n"):
        notes.append(f"The file ends in the middle of line {last.line}, which is left out.")
    elif last:
        yield last


def shortfall(promised: str, frames: int) -> list[str]:
    """A note if the header promises more frames than there are."""
    short = promised.isdecimal() and float(promised) > frames
    return [f"The header promises {promised[:20]} frames, and the file holds {frames}."] if short else []
