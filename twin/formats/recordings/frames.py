"""A recording's frames: their rate and times, and whether all of them are there."""

from collections.abc import Iterator

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables import Row

_LEAST_RATE = 1.5  # Hz
_MOST_RATE = 100_000.0
_ROUNDING = 0.00101  # Motive may round times to 1 ms


def rate_of(times: Floats) -> float:
    """The rate of the frames as they were taken, whether or not some are skipped or their times rounded."""
    steps = np.diff(times)
    usual = steps[steps < 1.6 * np.quantile(steps, 0.5, method="lower")]
    return float(f"{1 / usual.mean():.6g}")


def check_rate(rate: float) -> None:
    """Refuse a number of frames a second that no capture has."""
    if not _LEAST_RATE <= rate <= _MOST_RATE:
        raise InputError(
            f"has {rate:.3g} frames a second, which is no motion capture. "
            "Check its rate and the unit of time, as in the heading `t (ms)` or --columns t_ms=1,x=2,y=3,z=4."
        )


def rising(times: Floats) -> Floats:
    """The (n,) seconds, unless they are fewer than two, lack one, or fail to rise."""
    if len(times) < 2:
        raise InputError("holds fewer than two frames. Export the whole take.")
    if np.isnan(times).any():
        raise InputError(f"frame {np.isnan(times).argmax() + 1} of the table has no time. Mend or remove its row.")
    stalls = np.diff(times) < 1e-9
    if stalls.any():
        at = int(stalls.argmax())
        raise InputError(
            f"the time goes from {times[at]:g} to {times[at + 1]:g} s at frame {at + 2} of the table, and must rise. "
            "Keep one take to a file, in order, with its times unrounded."
        )
    return times


def frame_times(frames: Floats, times: Floats, rate: float) -> Floats:
    """The times by the frame counter, where the file's own are those but rounded."""
    check_rate(rate)
    counted = times[:1] + (frames - frames[:1]) / rate
    only_rounded = (np.abs(counted - times) <= _ROUNDING).all()
    times = rising(counted if only_rounded else times)
    frames_a_step = np.quantile(np.diff(times), 0.25) * rate
    if not 0.67 < frames_a_step < 10.5:
        raise InputError(f"its times do not fit the {rate:g} frames a second in its header. Export it again.")
    return times


def whole_rows(rows: Iterator[Row], text: str, notes: list[str]) -> Iterator[Row]:
    """Without a last row that was cut short, whose last number may have lost digits."""
    last = next(rows, None)
    width_before = 0
    for row in rows:
        if last:
            yield last
            width_before = len(last.cells)
        last = row
    if last is None:
        return
    is_cut_short = len(last.cells) < width_before and not text.endswith("\n")
    if is_cut_short:
        notes.append(f"The file ends in the middle of line {last.line}, which is left out.")
    else:
        yield last


def shortfall(promised: str, frames: int) -> list[str]:
    """A note if the header promises more frames than there are."""
    short = promised.isdecimal() and float(promised) > frames
    return [f"The header promises {promised[:20]} frames, and the file holds {frames}."] if short else []
