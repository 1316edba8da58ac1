"""A track that looks ahead, and finds another posture where a turned head would lead the arm into the body."""

import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.control.desk import Reply
from twin.control.segment import RAMP, Outlook, Predict, Segment
from twin.control.track import TRIES, Track
from twin.log import Wish
from twin.planning.plan import Plan
from twin.planning.pose_check import poses_at
from twin.planning.posture import AS_PLANNED, HORIZON, OVERRUN, Choice, Standing, held_in, turning
from twin.planning.replanner import Replanner
from twin.robot.envelope import Envelope
from twin.settings.cell import Cell

_LOOK_EVERY = 0.16  # s
_LOOK_AHEAD = np.linspace(0, 0.45, 6)  # s of the plan: to the next look and its answer, and then time to stop
_WRIST = 0.4  # m from the aperture, at most, to the parts of the arm that come near the body
_BRAKING = 0.1  # s of the plan before a posture's end, at which the tool is told to stop
_TURN_SPEEDS = np.array([0.5, 0.5, 1.2])  # rad/s on average, of a lean and of a roll, which moves only the camera
_SHIFT_SPEED = 0.06  # m/s on average, of a tool that the fence has held off its path
_SHORTEST_TURN = 0.4  # s, which keeps the joints within their acceleration
_NO_POSTURE = (
    "the arm would touch the couch, the body or itself, or leave its reach, however the tool is leant or rolled. "
    "Straighten the head, or change couch.position"
)
_LEFT_OUT = "no lean of the tool keeps both the arm clear and the beam within its limits"


class Posture:
    """How the tool is held against its plan, which one track hands on to the next: (3,) `angles`, and as a pose."""

    def __init__(self, cell: Cell) -> None:
        self.standoff = cell.tool.standoff
        clearance = Envelope.of(cell).clearance
        self._spare = clearance.plan - clearance.alarm
        self.angles: Floats = AS_PLANNED
        self.held: Floats | None = None

    def adopt(self, angles: Floats) -> None:
        self.angles = angles
        self.held = held_in(angles[None], self.standoff)[0] if angles.any() else None

    def of(self, planned: Floats) -> Floats:
        """Poses that were planned, as they are held."""
        return planned if self.held is None else planned @ self.held

    def still_holds(self, scan_from_tool: Floats, checked_head: Floats, head: Floats) -> bool:
        """Whether the head is so near to where a pose was checked for, that the arm has room there."""
        change = (head - checked_head) @ scan_from_tool
        return bool(np.linalg.norm(change[:3, 3]) + _WRIST * np.linalg.norm(change[:3, :3], axis=0).max() < self._spare)


class ReplanningTrack(Track):
    """A track that stops where the arm would lack room, has another posture found, turns to that and goes on.

    Unless it is `checked`, its planner has not looked at the couch and the body.
    """

    def __init__(
        self,
        plan: Plan,
        posture: Posture,
        *,
        checked: bool = True,
        aimed: bool = True,
        given: Collection[int] = (),
        tries: int = TRIES,
        first_number: int = 0,
        paced: bool = False,
    ) -> None:
        super().__init__(plan, aimed, given, tries, first_number, paced)
        self._posture = posture
        self._checked = checked
        self._until: float | None = None  # the plan's time up to which the posture was found safe
        self._next_look = -math.inf
        self._look: Reply[bool] | None = None
        self._stops = False
        self._search: tuple[Reply[Choice | None], Standing, float] | None = None

    @property
    def _may_go_on(self) -> bool:
        return not self._stops and (self._until is not None or self._posture.held is None)

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        planned = super().advance(pace if self._may_go_on else 0.0, base_from_scan, trailing)
        self.over_skin &= self._search is None  # and until then it stays enabled, for a pulse that may be on its way
        self.pose = self._posture.of(planned)
        return self.pose

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        may_fire = self._may_go_on and (self._until is None or self.next_shot_time < self._until)
        return super().wish(predict, recharged) if may_fire else None

    def review(self, outlook: Outlook) -> Sequence[Segment]:
        if self._search:
            return self._adopt(outlook, *self._search) if self._search[0].has_come else ()
        if outlook.calm and not self.finished:
            self._stops = not self._may_go_on or self._needs_replanning(outlook)
            if self._stops and self.is_at_rest:
                self._ask(outlook)
        return ()

    def _needs_replanning(self, outlook: Outlook) -> bool:
        until = math.inf if self._until is None else self._until
        if outlook.blocked or (self.time >= until - _BRAKING and self.next_shot_time >= until):
            return True
        if self._look:
            look = self._look
            self._look = None if look.has_come else look
            return look.has_come and look.answer
        if outlook.now >= self._next_look:
            self._next_look = outlook.now + _LOOK_EVERY
            as_planned = self._checked and self._posture.held is None
            if not (
                as_planned and self._posture.still_holds(self.pose, self.plan.base_from_scan, outlook.base_from_scan)
            ):
                poses = poses_at(
                    self.plan.poses, self.plan.dt, np.minimum(self.time + _LOOK_AHEAD, until + OVERRUN / 2)
                )
                arm = outlook.base_from_scan, outlook.joints
                self._look = outlook.desk.ask(Replanner.lacks_room, self._posture.of(poses), *arm)
        return False

    def _ask(self, outlook: Outlook) -> None:
        """An arm that is blocked has not reached the pose that it was sent to, so it turns from where it is."""
        dt = self.plan.dt
        first = int(max(min(self.time, self.next_shot_time) - OVERRUN, 0) / dt)
        last = int((self.time + HORIZON + OVERRUN) / dt)
        stretch = self.plan.between(first, last, [shot for shot in self.shots_left if shot.time <= last * dt])
        held = self._posture.of(np.eye(4))
        if outlook.blocked:
            held = np.linalg.solve(self.planned_pose, outlook.forecaster.measured(outlook.joints))
        standing = Standing(self.time - first * dt, held, outlook.base_from_scan, outlook.joints)
        self._search = outlook.desk.ask(Replanner.posture, stretch, standing), standing, first * dt
        self._look = None

    def _adopt(self, outlook: Outlook, reply: Reply[Choice | None], standing: Standing, since: float) -> list[Segment]:
        self._search = None
        if not self._posture.still_holds(self.pose, standing.base_from_scan, outlook.base_from_scan):
            return []  # so it asks again
        choice = reply.answer
        if choice is None:
            outlook.supervisor.halt(_NO_POSTURE)
            return []
        for _ in range(choice.left_out):
            self.leave_out()
            outlook.supervisor.refuse(_LEFT_OUT)
        if not np.array_equal(choice.posture, self._posture.angles):
            outlook.supervisor.note("replanned", _in_words(choice.posture))
        self._posture.adopt(choice.posture)
        self._until = since + choice.until
        self._stops = False
        self._next_look = -math.inf
        held = self._posture.of(np.eye(4))
        return [_Turn(self.planned_pose, standing.held, held, self._posture.standoff, self.plan.dt)]


class _Turn(Segment):
    """A smooth change of posture at a `planned` pose. It waits out any pause, and goes on when the fence objects."""

    def __init__(self, planned: Floats, start: Floats, end: Floats, standoff: float, dt: float) -> None:
        angles = Rotation.from_matrix(start[:3, :3].T @ end[:3, :3]).as_rotvec()
        seconds = math.hypot(*angles / _TURN_SPEEDS, math.dist(start[:3, 3], end[:3, 3]) / _SHIFT_SPEED)
        shares = (1 - np.cos(np.linspace(0, math.pi, round(max(seconds, _SHORTEST_TURN) / dt)))) / 2
        self._poses = planned @ turning(start, end, shares, standoff)
        self._dt = dt
        self._time = 0.0
        self._rate = 1.0
        self.pose = self._poses[0]
        self.finished = np.allclose(start, end)

    def halt(self) -> None:
        self._rate = 0.0

    def review(self, outlook: Outlook) -> Sequence[Segment]:
        self._rate = min(max(self._rate + (1 if outlook.calm else -1) * self._dt / RAMP, 0.0), 1.0)
        self._time += self._rate * self._dt
        self.pose = poses_at(self._poses, self._dt, np.array([self._time]))[0]
        self.finished = self._time >= len(self._poses) * self._dt
        return ()


def _in_words(posture: Floats) -> str:
    if not posture.any():
        return "the arm has room again, so the tool is held as planned"
    lean_x, lean_y, roll = np.degrees(posture)
    return f"to keep the arm clear, the tool leans {math.hypot(lean_x, lean_y):.0f}° and rolls {abs(roll):.0f}°"
