"""Where the spot is at each moment, and when the laser is asked for a pulse."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import find_objects, label

from twin.arrays import Floats, Ints, Mask, Value
from twin.errors import InputError
from twin.geometry.checks import as_numbers, as_points
from twin.geometry.frames import unit

LONGEST = 1200.0  # s
SAME_TIME = 1e-5  # s: more than a file's rounding
_MOST_PASSES = 10


@dataclass(frozen=True, eq=False, init=False, repr=False)
class TimedPath(Value):
    """The spot's way over a face, in n rows. It runs straight from each to the next. `len(path)` is n.

    `rehearse` takes one as `path`. Each argument becomes an attribute of the same name, and is None if left out.

    Args:
        times: (n,) rising seconds.
        spots: (n, 3) metres in the scan frame. The tool is held at the standoff from each.
        beams: (n, 3) the beam's direction, from the tool to the skin. Without it, twin chooses one near the normal.
        fire: (n,) 0 or 1. The laser is asked at its full rate from a row with 1 up to the next with 0, so a lone 1 is
            one pulse. Without it, the laser is asked throughout.
        passes: (n,) the pass that each row belongs to, from 1. Without it, all are of one pass.
        joints: (n, 6) the arm's angles in radians, as `RunResult.plan` has them. A rehearsal solves its own.

    Raises:
        InputError: An array has the wrong shape or a value that is not finite, the times do not rise, or the path
            lasts more than 20 minutes.
    """

    times: Floats
    spots: Floats
    beams: Floats | None
    fire: Mask | None
    passes: Ints | None
    joints: Floats | None

    def __init__(
        self,
        times: ArrayLike,
        spots: ArrayLike,
        beams: ArrayLike | None = None,
        fire: ArrayLike | None = None,
        passes: ArrayLike | None = None,
        joints: ArrayLike | None = None,
    ) -> None:
        points = as_points(spots, "spots").copy()
        count = len(points)
        vars(self).update(
            times=_rising(_shaped(times, "times", count)),
            spots=points,
            beams=None if beams is None else _directions(_shaped(beams, "beams", count, 3)),
            fire=None if fire is None else _whole(_shaped(fire, "fire", count), "fire", 0, 1).astype(bool),
            passes=None if passes is None else _whole(_shaped(passes, "passes", count), "a pass", 1, _MOST_PASSES),
            joints=None if joints is None else _shaped(joints, "joints", count, 6),
        )

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<twin.TimedPath of {len(self)} rows, from {self.times[0]:g} to {self.times[-1]:g} s>"


def rows_at(path: TimedPath, times: Floats) -> Ints:
    """The row that is in force at each of the (m,) times."""
    return np.maximum(np.searchsorted(path.times, times + SAME_TIME) - 1, 0)


def pulse_times(path: TimedPath, slot: float) -> tuple[Floats, int]:
    """When a laser that needs `slot` seconds between pulses fires, and how many requests are over before it can."""
    fire = np.ones(len(path), bool) if path.fire is None else path.fire
    ends = np.r_[path.times - SAME_TIME, path.times[-1] + SAME_TIME]
    times: list[float] = []
    too_soon = 0
    for (rows,) in find_objects(label(fire)[0]):
        asked = float(path.times[rows.start])
        ready = times[-1] + slot if times else -np.inf
        pulses = np.arange(asked if ready < asked + SAME_TIME else ready, ends[rows.stop], slot)
        times += pulses.tolist()
        too_soon += len(pulses) == 0
    return np.array(times), too_soon


def _shaped(values: ArrayLike, name: str, *shape: int) -> Floats:
    numbers = as_numbers(values, name)
    if numbers.shape != shape:
        raise InputError(f"{name} must have shape {shape}, a row for each spot, not {numbers.shape}.")
    return numbers.copy()


def _rising(times: Floats) -> Floats:
    if len(times) < 2:
        raise InputError(f"a path needs at least 2 rows, not {len(times)}.")
    if len(backwards := np.flatnonzero(np.diff(times) <= 0)):
        row = backwards[0]
        raise InputError(
            f"a path's times must rise, but {times[row + 1]:.10g} follows {times[row]:.10g}. Sort its rows by time, "
            "and drop the repeats."
        )
    if (duration := times[-1] - times[0]) > LONGEST:
        raise InputError(f"the path lasts {duration:.0f} s, and the limit is {LONGEST:.0f}. Give its times in seconds.")
    return times


def _directions(beams: Floats) -> Floats:
    if not beams.any(axis=1).all():
        raise InputError("a beam's direction is 0, 0, 0. Give one in every row, or in none.")
    return unit(beams)


def _whole(numbers: Floats, name: str, least: int, most: int) -> Ints:
    if len(wrong := numbers[~np.isin(numbers, range(least, most + 1))]):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {wrong[0]:g}.")
    return numbers.astype(int)
