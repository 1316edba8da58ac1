"""Slow a fast arm in time, since one that stops dead flings its tool."""

import math

import numpy as np

from twin.arrays import Floats
from twin.robot.envelope import largest_turn
from twin.robot.kinematics import Kinematics
from twin.safety.fence import Fence

_BRAKING = 30.0  # rad/s². In a dead stop the shoulder runs out of torque, and falls out of step with the wrist
_GENTLE = 0.5  # rad/s, from which the arm can stop within a tick


class Brakes:
    """Limits on the path's steps that let the arm stop gently. A step is the (6,) radians turned in one tick."""

    def __init__(self, fence: Fence, kinematics: Kinematics, dt: float) -> None:
        self._kinematics = kinematics
        self._fence = fence
        self._shed_per_tick = _BRAKING * dt**2
        self._gentle_turn = max(_GENTLE * dt, self._shed_per_tick)
        self.last_step: Floats = np.zeros(6)

    def excess_in_catching_up(self, joints: Floats, last_wanted: Floats, wanted: Floats) -> float:
        """How many times too long a step straight to the `wanted` joints is, for an arm that has fallen behind them."""
        if last_wanted is joints:
            return 0.0
        backlog = largest_turn(last_wanted - joints)
        most_turn = largest_turn(wanted - last_wanted) + math.sqrt(2 * self._shed_per_tick * backlog)
        return largest_turn(wanted - joints) / max(most_turn, 1e-9)

    def excess_at_fence(self, joints: Floats, step: Floats, base_from_scan: Floats) -> float:
        """How many times too long a step from those joints is. It is 1 if the arm could then stop inside the fence."""
        turn = largest_turn(step)
        if turn <= self._gentle_turn:
            return 1.0
        ticks_to_stop = turn / self._shed_per_tick
        at_rest = joints + step * (1 + ticks_to_stop / 2)
        self._fence.stand(joints, base_from_scan)
        if self._fence.objection(at_rest, self._kinematics.forward(at_rest)) is None:
            return 1.0
        braked_turn = max(largest_turn(self.last_step) - self._shed_per_tick, self._gentle_turn)
        return max(turn / braked_turn, 1.0)

    def coasting_step(self) -> Floats | None:
        """The next step of an arm that must stop, or None if it is slow enough to stop at once."""
        turn = largest_turn(self.last_step)
        if turn <= self._gentle_turn:
            return None
        return self.last_step * (1 - self._shed_per_tick / turn)
