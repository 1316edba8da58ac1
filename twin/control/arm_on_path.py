"""A forecast of the arm that reaches farther than its readings alone can, for pulses that are decided on early."""

from collections import deque

from twin.arrays import Floats
from twin.devices import ArmState
from twin.perception.arm_history import ArmHistory

_MEMORY = 0.4  # s of the path: more than an arm trails it and a reading is old


class ArmOnPath(ArmHistory):
    """The arm is taken to go where it has been sent, off that path by as much as it is measured to be, and to drift on.

    The path has a point for each tick of `dt` seconds.
    """

    def __init__(self, first: ArmState, dt: float) -> None:
        super().__init__(first)
        self._dt = dt
        self._path = deque([first.joints] * 3, maxlen=round(_MEMORY / dt))
        self._reached = first.time

    def sent(self, joints: Floats, reached: float) -> None:
        """The path's newest point, and when the arm should be there."""
        self._path.append(joints)
        self._reached = reached

    def ahead(self, time: float) -> Floats:
        newest = self.newest
        then, speeds = self._at(newest.time)
        return self._at(time)[0] + newest.joints - then + (newest.speeds - speeds) * (time - newest.time)

    def _at(self, time: float) -> tuple[Floats, Floats]:
        """The path's joints and their speeds, on a quadratic spline. Past its end it keeps its acceleration."""
        place = max(len(self._path) - 1 + (time - self._reached) / self._dt, 0.0)
        middle = min(max(round(place), 1), len(self._path) - 2)
        before, joints, after = (self._path[middle + step] for step in (-1, 0, 1))
        slope = (after - before) / 2
        bend = after - 2 * joints + before
        ticks = place - middle
        return joints + ticks * slope + (ticks**2 + 0.25) / 2 * bend, (slope + ticks * bend) / self._dt
