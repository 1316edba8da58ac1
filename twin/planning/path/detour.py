"""Short plans that are made during a treatment: to a touch-up, and back."""

from dataclasses import replace
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.planning.path.transit import approach, transit
from twin.planning.plan import Infeasible, Plan, Shot
from twin.planning.pose_check import PoseCheck
from twin.planning.posture import turning
from twin.planning.stepwise import Steps, in_batches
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

    def between(self, start: Floats, end: Floats) -> Steps[Plan | None]:
        """From one `scan_from_tool` to another, or None if there is no way."""
        if direct := (yield from self._along(_arc(start, end, self._check.scenario.tool.standoff))):
            return direct
        try:
            round_the_eyes = transit(self._check.face, start, end, self._check.scenario)
        except Infeasible:
            return None
        yield
        return (yield from self._along(round_the_eyes))

    def away_from(self, start: Floats) -> Steps[Plan | None]:
        """Up the beam, as a plan ends."""
        return self._along(approach(start)[::-1])

    def _along(self, nodes: Floats) -> Steps[Plan | None]:
        plan = self._plan
        kinematics = self._check.kinematics
        measure = partial(self._check.spare_at_face, base_from_scan=plan.base_from_scan, near=plan.joints[0])
        if not (yield from in_batches(measure, nodes)).min() >= 0:
            return None
        joints = kinematics.inverse_many(plan.base_from_scan @ nodes, plan.joints[0])
        if not np.isfinite(joints).all():
            return None
        places = time_path(nodes[:, :3, 3], joints, np.full(len(nodes), np.inf), self._check.scenario, plan.dt)
        yield
        poses = poses_at_places(nodes, places)
        joints = kinematics.inverse_many(plan.base_from_scan @ poses, joints[0])
        return Plan(plan.dt, poses, joints, np.zeros(len(poses), bool), (), (), plan.base_from_scan)


def ending_in(shot: Shot, way: Plan) -> Plan:
    """The way, and then that shot at rest."""
    ticks = round((_BEFORE_SHOT + _AFTER_SHOT) / way.dt)
    return replace(
        way,
        poses=np.pad(way.poses, ((0, ticks), (0, 0), (0, 0)), mode="edge"),
        joints=np.pad(way.joints, ((0, ticks), (0, 0)), mode="edge"),
        over_skin=np.pad(way.over_skin, (0, ticks), constant_values=True),
        shots=(replace(shot, time=way.duration + _BEFORE_SHOT),),
    )


def _arc(start: Floats, end: Floats, standoff: float) -> Floats:
    """(n, 4, 4) poses straight from one to the other, but for a lift along the beam."""
    shares = np.linspace(0, 1, _NODES)
    poses = turning(start, end, shares, standoff)
    poses[:, :3, 3] -= _LIFT * np.sin(np.pi * shares)[:, None] * poses[:, :3, 2]
    return poses
