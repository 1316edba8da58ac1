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

_TURNING_SHARE = 0.92  # of the joints' acceleration; the rest is left for changing speed
_JOINT_SHARE = 0.92  # of the joints' limits
_PAST_SHOTS = 2.0  # m/s² of the tool along each axis. With more, its late readings foretell a spot a millimetre wrong
_CATCHING_UP = 4  # rounds in which the pace between two shots makes up for what a turn has cost
_EASING = 0.016  # seconds over which changes of acceleration are spread


def pulse_slot(cell: Cell) -> float:
    """Seconds from one trigger to the earliest next, in whole ticks."""
    rate = robot_of(cell).rate
    return math.ceil(cell.laser.least_gap * rate - 1e-9) / rate


def time_path(tips: Floats, joints: Floats, caps: Floats, cell: Cell, dt: float, aims: bool = False) -> Floats:
    """The place on the path at each tick, from rest to rest, as a fractional index.

    `tips` (n, 3) and `joints` (n, 6) are smooth in their index, and `caps` (n,) bounds the indices per second.
    A tool that `aims` at shots changes its speed gently.
    """
    most = _JOINT_SHARE * cell.arm.max_joint_acceleration
    axes = np.hstack([joints, tips * most / _PAST_SHOTS]) if aims else joints  # so that one limit holds for all
    signed_slopes = np.gradient(axes, axis=0)
    signed_bends = np.pad(np.diff(axes, 2, axis=0), ((1, 1), (0, 0)), mode="edge")
    slopes, bends = np.abs(signed_slopes) + 1e-12, np.abs(signed_bends) + 1e-12
    rates = np.minimum.reduce(
        [
            caps,
            Envelope.of(cell).speed.plan / (np.linalg.norm(np.gradient(tips, axis=0), axis=1) + 1e-12),
            _JOINT_SHARE * cell.arm.max_joint_speed / slopes[:, :6].max(axis=1),
            np.sqrt(_TURNING_SHARE * most / bends.max(axis=1)),
        ]
    )
    squared = rates**2
    squared[[0, -1]] = 0
    gains, drags = 2 * most / slopes, 2 * np.sign(signed_slopes) * signed_bends / slopes
    rates = np.sqrt(_reachable(_reachable(squared, gains, drags)[::-1], gains[::-1], -drags[::-1])[::-1])
    steps = 2 / (rates[1:] + rates[:-1])
    times = np.concatenate([[0.0], np.cumsum(steps)])
    ticks = np.clip(np.arange(-_EASING / 2, times[-1] + _EASING / 2 + dt, dt), 0, times[-1])
    node = np.minimum(np.searchsorted(times, ticks, side="right") - 1, len(steps) - 1)
    since = ticks - times[node]
    places = node + rates[node] * since + (rates[node + 1] - rates[node]) / steps[node] * since**2 / 2
    eased: Floats = ndimage.uniform_filter1d(places, 2 * round(_EASING / dt / 2) + 1, mode="nearest")
    return np.clip(eased, 0, len(joints) - 1)


def poses_at_places(nodes: Floats, places: Floats) -> Floats:
    """(k, 4, 4) poses at the fractional indices that a timing gives, on a smooth path through (n, 4, 4) `nodes`."""
    rows = CubicSpline(np.arange(len(nodes)), nodes[:, :3])(places)
    return poses_along(rows[:, :, 3], rows[:, :, 2], rows[:, :, 0])


def _reachable(squared: Floats, gains: Floats, drags: Floats) -> Floats:
    """The squared rates, lowered until every joint can speed up from each to the next.

    On a straight path a joint could add its (n, 6) gain. A bend takes its drag times the squared rate from that.
    """
    lowered = squared.tolist()
    for node in range(len(lowered) - 1):
        now = lowered[node]
        if lowered[node + 1] > now:
            both = slice(node, node + 2)
            lowered[node + 1] = min(lowered[node + 1], now + max((gains[both] - drags[both] * now).min(), 0))
    return np.array(lowered)


def time_shots(
    tips: Floats, joints: Floats, caps: Floats, shots: Ints, gaps: Floats, cell: Cell, dt: float
) -> tuple[Floats, Floats]:
    """As `time_path`, with at least `gaps` seconds from each shot's node to the next; also the shots' times."""
    wanted = gaps - dt / 2  # the rest is left for the rounding to whole ticks
    allowed = np.diff(shots) / wanted
    for _ in range(_CATCHING_UP):
        paced = caps.copy()
        for start, end, rate in zip(shots[:-1], shots[1:], allowed, strict=True):
            paced[start:end] = np.minimum(caps[start:end], rate)
        places = time_path(tips, joints, paced, cell, dt, aims=True)
        times = np.interp(shots, places, np.arange(len(places)) * dt)
        allowed *= np.diff(times) / wanted
    return _on_ticks(places, times, gaps, cell.laser.delay, dt)


def _on_ticks(places: Floats, times: Floats, gaps: Floats, delay: float, dt: float) -> tuple[Floats, Floats]:
    """Slow the motion a little, so that each shot comes one trigger's delay after a tick. Firing then adds no error."""
    if len(times) == 0:
        return places, times
    apart = np.maximum(np.diff(times, prepend=delay % dt), np.r_[0, gaps])
    later = delay % dt + dt * np.cumsum(np.ceil(apart / dt - 1e-9))
    ticks = np.arange(len(places)) * dt
    held = PchipInterpolator(np.r_[-dt, later, later[-1] + ticks[-1]], np.r_[0, later - times, later[-1] - times[-1]])
    slowed = np.arange(0, ticks[-1] + later[-1] - times[-1] + dt, dt)
    return np.clip(CubicSpline(ticks, places)(np.clip(slowed - held(slowed), 0, ticks[-1])), 0, places[-1]), later
