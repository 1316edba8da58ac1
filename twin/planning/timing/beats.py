"""Time a leg for a laser that has a clock of its own, so that one pulse can meet each of its shots."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from twin.arrays import Floats, Ints
from twin.planning.timing.fastest import time_path
from twin.settings.cell import Cell
from twin.settings.laser import LaserSettings

_ROUNDS = 8  # of choosing the gaps,
_FITS = 4  # and within each of fitting the pace to them
_SPARE = 0.001  # s of each gap that are left for the last, exact slowing
_CATCHING_UP = 2.0  # times a gap's mean pace, at most
_LEEWAY = 0.004  # s by which the path may pass a shot off its pulse: as much as a single shot's tick can cost
_ROUNDING = 1e-6
_RESTART = 0.04  # s beyond a train's rest and delay: to hear of its last pulse, and for two orders to arrive


def time_on_beats(
    tips: Floats, joints: Floats, caps: Floats, shots: Ints, gaps: Floats, cell: Cell, dt: float
) -> tuple[Floats, Floats]:
    """As `time_shots`, with each gap one that the laser can give. Slowing one gap can make the next need longer."""
    laser = cell.laser
    gaps = possible_gaps(gaps, laser)
    nodes = np.diff(shots)
    late: Floats = np.zeros(len(shots))  # seconds by which the path passes each shot after its pulse
    paces = nodes / gaps
    for _ in range(_ROUNDS):
        wanted = gaps + np.diff(late)
        for _ in range(_FITS):
            places = time_path(tips, joints, _dipped(caps, shots, paces, nodes / laser.beat), cell, dt, aims=True)
            times = np.interp(shots, places, np.arange(len(places)) * dt)
            took = np.diff(times)
            paces = np.minimum(paces * (took / (wanted - _SPARE)) ** 1.5, _CATCHING_UP * nodes / gaps)
        cannot_hurry = paces == _CATCHING_UP * nodes / gaps
        gaps, late = _made_room(gaps, late, np.where(cannot_hurry, took, 0.0), laser)
    gaps = np.where(took > gaps + np.diff(late), possible_gaps(np.maximum(gaps, took - np.diff(late)), laser), gaps)
    places, times = _slowed(places, times, gaps + np.diff(late), dt)
    return places, times - late


def _made_room(gaps: Floats, late: Floats, needed: Floats, laser: LaserSettings) -> tuple[Floats, Floats]:
    """A gap that is only just too short has its first shot passed early and its second late. Any other grows."""
    gaps, late = gaps.copy(), late.copy()
    for gap in np.flatnonzero(needed > gaps + np.diff(late)):
        lacking = needed[gap] + _SPARE - (gaps[gap] + late[gap + 1] - late[gap])
        room = np.array([late[gap] + _LEEWAY, _LEEWAY - late[gap + 1]])
        if lacking < room.sum():
            late[gap : gap + 2] += lacking * room / room.sum() * (-1, 1)
        else:
            gaps[gap] = possible_gaps(np.array([gaps[gap] + lacking]), laser)[0]
    return gaps, late


def _dipped(caps: Floats, shots: Ints, paces: Floats, at_ends: Floats) -> Floats:
    """The caps, with each gap held to its pace in the middle. It may reach and leave its shots as fast as `at_ends`."""
    caps = caps.copy()
    for start, end, pace, at_end in zip(shots[:-1], shots[1:], paces, at_ends, strict=True):
        from_middle = np.linspace(-1, 1, end - start + 1)[:-1]
        caps[start:end] = np.minimum(caps[start:end], pace + max(at_end - pace, 0) * from_middle**2)
    return caps


def _slowed(places: Floats, times: Floats, gaps: Floats, dt: float) -> tuple[Floats, Floats]:
    """The places and the shots' times, once each gap has been drawn out to its length."""
    if len(times) == 0:
        return places, times
    ticks = np.arange(len(places)) * dt
    later = times[0] + np.r_[0, np.cumsum(gaps)]
    waited = later - times
    held = PchipInterpolator(np.r_[-dt, later, later[-1] + ticks[-1]], np.r_[0, waited, waited[-1]])
    slowed = np.arange(0, ticks[-1] + waited[-1] + dt, dt)
    return np.clip(CubicSpline(ticks, places)(np.clip(slowed - held(slowed), 0, ticks[-1])), 0, places[-1]), later


def possible_gaps(least: Floats, laser: LaserSettings) -> Floats:
    """Whole periods for a free-running laser. A train goes on after one period, or else must begin anew."""
    periods = np.maximum(np.ceil(least / laser.beat - _ROUNDING), 1)
    if laser.mode == "free_running":
        return np.asarray(periods * laser.beat)
    anew = max(laser.rest + laser.delay + _RESTART, laser.beat + laser.rest)
    return np.where(periods == 1, laser.beat, np.maximum(least, anew))
