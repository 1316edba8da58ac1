"""The fastest timing of a path within the limits of the tool, the joints and the laser."""

import math

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline, PchipInterpolator

from twin.arrays import Floats, Ints
from twin.geometry.frames import poses_along
from twin.robot.envelope import Envelope
from twin.robot.placement import robot_of
from twin.settings.cell import Cell

_TURNING_SHARE = 0.8  # of the joints' acceleration; the rest is left for changing speed
_JOINT_SHARE = 0.95  # of the joints' limits
_SLOWER = 0.98  # than would just do, so that the search for a timing ends
_EASING = 0.032  # seconds over which changes of acceleration are spread


def pulse_slot(cell: Cell) -> float:
    """Seconds from one trigger to the earliest next, in whole ticks."""
    rate = robot_of(cell).rate
    return math.ceil(cell.laser.least_gap * rate - 1e-9) / rate


def time_path(tips: Floats, joints: Floats, caps: Floats, cell: Cell, dt: float) -> Floats:
    """The place on the path at each tick, from rest to rest, as a fractional index.

    `tips` (n, 3) and `joints` (n, 6) are smooth in their index, and `caps` (n,) bounds the indices per second.
    """
    slopes = np.abs(np.gradient(joints, axis=0)) + 1e-12
    bends = np.abs(np.diff(joints, 2, axis=0))
    bends = np.vstack([bends[:1], bends, bends[-1:]]) + 1e-12
    most = _JOINT_SHARE * cell.arm.max_joint_acceleration
    rates = np.minimum.reduce(
        [
            caps,
            Envelope.of(cell).speed.plan / (np.linalg.norm(np.gradient(tips, axis=0), axis=1) + 1e-12),
            _JOINT_SHARE * cell.arm.max_joint_speed / slopes.max(axis=1),
            np.sqrt(_TURNING_SHARE * most / bends.max(axis=1)),
        ]
    )
    squared = ndimage.minimum_filter1d(rates, 3) ** 2
    squared[[0, -1]] = 0
    # What the turn at each node's own speed limit leaves of the acceleration, in indices per second squared.
    gains = 2 * ((most - bends * squared[:, None]) / slopes).min(axis=1)
    rates = np.sqrt(_reachable(_reachable(squared, gains)[::-1], gains[::-1])[::-1])
    steps = 2 / (rates[1:] + rates[:-1])
    times = np.concatenate([[0.0], np.cumsum(steps)])
    ticks = np.clip(np.arange(-_EASING, times[-1] + _EASING + dt, dt), 0, times[-1])
    node = np.minimum(np.searchsorted(times, ticks, side="right") - 1, len(steps) - 1)
    since = ticks - times[node]
    places = node + rates[node] * since + (rates[node + 1] - rates[node]) / steps[node] * since**2 / 2
    eased: Floats = ndimage.uniform_filter1d(places, 2 * round(_EASING / dt / 2) + 1, mode="nearest")
    return np.clip(eased, 0, len(joints) - 1)


def poses_at_places(nodes: Floats, places: Floats) -> Floats:
    """(k, 4, 4) poses at the fractional indices that a timing gives, on a smooth path through (n, 4, 4) `nodes`."""
    rows = CubicSpline(np.arange(len(nodes)), nodes[:, :3])(places)
    return poses_along(rows[:, :, 3], rows[:, :, 2], rows[:, :, 0])


def _reachable(squared: Floats, gains: Floats) -> Floats:
    """The squared rates, lowered until none is more than its gain above the one before."""
    budget = np.concatenate([[0.0], np.cumsum(np.minimum(np.minimum(gains[1:], gains[:-1]), squared.max()))])
    lowered: Floats = np.maximum(np.minimum.accumulate(squared - budget) + budget, 0)
    return lowered


def time_shots(
    tips: Floats, joints: Floats, caps: Floats, shots: Ints, gaps: Floats, cell: Cell, dt: float
) -> tuple[Floats, Floats]:
    """As `time_path`, with at least `gaps` seconds from each shot's node to the next; also the shots' times."""
    caps = caps.copy()
    allowed = np.diff(shots) / gaps
    while True:
        for start, end, rate in zip(shots[:-1], shots[1:], allowed, strict=True):
            caps[start : end + 1] = np.minimum(caps[start : end + 1], rate)
        places = time_path(tips, joints, caps, cell, dt)
        times = np.interp(shots, places, np.arange(len(places)) * dt)
        share = np.diff(times) / gaps
        if (share >= 1 - 1e-9).all():
            return _on_ticks(places, times, cell.laser.delay, dt)
        allowed *= np.where(share < 1, _SLOWER * share, 1)


def _on_ticks(places: Floats, times: Floats, delay: float, dt: float) -> tuple[Floats, Floats]:
    """Slow the motion a little, so that each shot comes one trigger's delay after a tick. Firing then adds no error."""
    if len(times) == 0:
        return places, times
    later = delay % dt + dt * np.cumsum(np.ceil(np.diff(times, prepend=delay % dt) / dt - 1e-9))
    ticks = np.arange(len(places)) * dt
    held = PchipInterpolator(np.r_[-dt, later, later[-1] + ticks[-1]], np.r_[0, later - times, later[-1] - times[-1]])
    slowed = np.arange(0, ticks[-1] + later[-1] - times[-1] + dt, dt)
    return np.clip(CubicSpline(ticks, places)(np.clip(slowed - held(slowed), 0, ticks[-1])), 0, places[-1]), later
