"""A synthetic operator, who takes hold of the arm in freedrive and shows it loops."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from twin.arrays import Floats
from twin.geometry.frames import pose
from twin.robot.kinematics import Kinematics

PERIOD = 1.2  # seconds in a loop, on average
LOOP_SIZE = (0.016, 0.036)  # metres along the drift and across it
DRIFT = 0.006  # metres in a loop
_LOOPS_IN_A_BOUT = 8
_TEMPO_SPREAD = 0.06
# metres and Hz
_TREMOR = 0.0002
_TREMOR_RATE = 9.0
# seconds
_REST = 0.6
_RETURN = 1.5
_EASING = 0.4  # seconds in which the hand gets up to speed, or comes to rest
_LIFT = 0.02  # metres


def guided(flange: Kinematics, start: Floats, dt: float, seed: int = 0) -> Iterator[Floats]:
    """The (6,) joints at each tick, without end, from those at which the hand takes hold.

    The hand keeps the flange's orientation, and never brings it nearer to what it points at. It stops where the arm
    cannot follow.
    """
    base_from_start = flange.forward(start)
    joints = start
    for shift in _shifts(dt, np.random.default_rng(seed)):
        reached = flange.inverse(base_from_start @ pose(shift), joints)
        joints = joints if reached is None else reached
        yield joints


def _shifts(dt: float, random: np.random.Generator) -> Iterator[Floats]:
    """From the start, in the flange's axes: a rest, a bout of loops, a lift back to the start, and so on."""
    while True:
        yield from itertools.repeat(np.zeros(3), round(_REST / dt))
        loops = _loops(dt, random)
        yield from loops
        back = (1 - np.cos(np.linspace(0, math.pi, round(_RETURN / dt)))) / 2
        yield from np.outer(1 - back, loops[-1]) - np.outer(np.sin(math.pi * back), [0, 0, _LIFT])


def _loops(dt: float, random: np.random.Generator) -> Floats:
    """(n, 3) shifts through one bout, at an uneven tempo and with a tremor."""
    duration = _LOOPS_IN_A_BOUT * PERIOD + _EASING
    times = np.arange(0, duration, dt)
    ease = np.clip(np.minimum(times, duration - times) / _EASING, 0, 1)
    tempi = 1 + random.uniform(-_TEMPO_SPREAD, _TEMPO_SPREAD, _LOOPS_IN_A_BOUT + 1)
    tempo = np.interp(times, np.linspace(0, duration, len(tempi)), tempi)
    phases = np.cumsum(ease * tempo) * dt / PERIOD
    tremor = _TREMOR * ease * np.sin(math.tau * _TREMOR_RATE * times)
    along = DRIFT * phases + LOOP_SIZE[0] / 2 * (1 - np.cos(math.tau * phases))
    across = LOOP_SIZE[1] / 2 * np.sin(math.tau * phases)
    return np.column_stack([along + tremor, across, np.zeros(len(times))])
