"""A policy that follows a list of waypoints."""

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.control.steering import STRIDE
from twin.policies.observer import Observation

_TRIES = 3  # at one waypoint
_WITHIN_REACH = 1.05  # strides: a little over one, for the error of the measured pose
_WAIT = (0.0, 0.0, -1.0)


class Script:
    """Goes to each of the (n, 2) waypoints in turn, and fires at those marked. It waits out a pause.

    If it is to `insist`, it goes the whole way to each before it fires, and asks again for a pulse that is refused.
    Otherwise it takes one waypoint in each step, once it has reached the first.
    """

    def __init__(self, waypoints: Floats, fires: ArrayLike, insist: bool = False) -> None:
        self._waypoints = waypoints
        self._fires = np.broadcast_to(fires, len(waypoints))
        self._insist = insist
        self._next = 0
        self._tries = 0

    def __call__(self, observation: Observation) -> ArrayLike | None:
        treating, _, refused = observation["status"][:3]
        if refused and self._insist and self._tries < _TRIES:
            self._next -= 1
        elif treating and not refused:
            self._tries = 0
        if not treating:
            return np.array(_WAIT)
        if self._next == len(self._waypoints):
            return None
        move = (self._waypoints[self._next] - observation["pose"][:2]) / STRIDE
        must_arrive = self._insist or self._next == 0
        is_on_its_way = must_arrive and np.linalg.norm(move) > _WITHIN_REACH
        fire = not is_on_its_way and bool(self._fires[self._next])
        if not is_on_its_way:
            self._next += 1
        if fire:
            self._tries += 1
        return np.array([*move / max(np.abs(move).max(), 1), 1.0 if fire else -1.0])
