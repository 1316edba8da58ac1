"""Short plans that are made during a treatment: to a touch-up, and back."""

from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.planning.path.transit import approach, transit
from twin.planning.plan import Infeasible, Plan, Shot
from twin.planning.pose_check import PoseCheck
from twin.planning.posture import turning
from twin.planning.timing.fastest import poses_at_places, time_path

_NODES = 60
_LIFT = 0.012  # m, in the middle of a direct move
_BEFORE_SHOT = 0.2  # s at rest, for the arm to settle and a frame of the spot to arrive
_AFTER_SHOT = 0.25  # s at rest, in which a refusal is known


class Detours:
    """The maker of moves from rest to rest, timed like those of `plan` and on its branch of the arm.

    They keep the robot clear of the head, and the beam's line off the eyes. The couch is left to the replanning,
    since only that knows how the head lies.
    """

    def __init__(self, check: PoseCheck, plan: Plan) -> None:
        self._check = check
        self._plan = plan

    def between(self, start: Floats, end: Floats) -> Plan | None:
        """From one `scan_from_tool` to another, or None if there is no way."""
        if direct := (self._along(_arc(start, end, self._check.scenario.tool.standoff))):
            return direct
        try:
            round_the_eyes = transit(self._check.face, start, end, self._check.scenario)
        except Infeasible:
            return None
        return self._along(round_the_eyes)

    def away_from(self, start: Floats) -> Plan | None:
        """Up the beam, as a plan ends."""
        return self._along(approach(start)[::-1])

    def _along(self, nodes: Floats) -> Plan | None:
        plan = self._plan
        kinematics = self._check.kinematics
        if not self._check.spare_at_face(nodes, plan.base_from_scan, plan.joints[0]).min() >= 0:
            return None
        joints = kinematics.inverse_many(plan.base_from_scan @ nodes, plan.joints[0])
        if not np.isfinite(joints).all():
            return None
        places = time_path(nodes[:, :3, 3], joints, np.full(len(nodes), np.inf), self._check.scenario, plan.dt)
        poses = poses_at_places(nodes, places)
        joints = kinematics.inverse_many(plan.base_from_scan @ poses, joints[0])
        return Plan.through(poses, plan.dt, plan.base_from_scan, joints)


def ending_in(shot: Shot, way: Plan, wait: float = 0.0) -> Plan:
    """The way, and then that shot at rest, after a `wait` of so many seconds with the laser disabled."""
    waiting = round(wait / way.dt)
    firing = round((_BEFORE_SHOT + _AFTER_SHOT) / way.dt)
    ticks = waiting + firing
    return replace(
        way,
        poses=np.pad(way.poses, ((0, ticks), (0, 0), (0, 0)), mode="edge"),
        joints=np.pad(way.joints, ((0, ticks), (0, 0)), mode="edge"),
        over_skin=np.r_[way.over_skin, np.zeros(waiting, bool), np.ones(firing, bool)],
        shots=(replace(shot, time=way.duration + waiting * way.dt + _BEFORE_SHOT),),
    )


def _arc(start: Floats, end: Floats, standoff: float) -> Floats:
    """(n, 4, 4) poses straight from one to the other, but for a lift along the beam."""
    shares = np.linspace(0, 1, _NODES)
    poses = turning(start, end, shares, standoff)
    poses[:, :3, 3] -= _LIFT * np.sin(np.pi * shares)[:, None] * poses[:, :3, 2]
    return poses
