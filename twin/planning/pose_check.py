"""The planner's limits on a pose of the tool, for poses that are chosen during a treatment."""

import numpy as np

from twin.arrays import Floats
from twin.face.aim import aim
from twin.face.face import Face
from twin.planning.path.transit import beam_to_eyes
from twin.robot import shape
from twin.robot.clearance import head_clearance
from twin.robot.envelope import Envelope, least_bends
from twin.robot.placement import base_from_couch, kinematics_of
from twin.settings.scenario import Scenario

_EXACT = 0.001  # m beyond the margins up to which gaps are measured


class PoseCheck:
    """Measures of (n, 4, 4) `scan_from_tool`. Each gives (n,) metres, which are minus infinity where it cannot."""

    def __init__(self, scenario: Scenario, face: Face) -> None:
        self.scenario = scenario
        self.face = face
        self.envelope = Envelope.of(scenario)
        self.kinematics = kinematics_of(scenario)
        self._base_from_couch = base_from_couch(scenario)
        # A deployment's cell may ask for wider margins than the rehearsal had.
        self._eye_margin = max(face.eye_margin, scenario.safety.eye_margin)
        self._margin = max(face.margin, scenario.safety.margin)

    def arm_clearance(self, poses: Floats, base_from_scan: Floats, near: Floats) -> Floats:
        """From the arm, on the branch of `near`, to the couch, the body and itself, or to a singularity."""
        joints = self.kinematics.inverse_many(base_from_scan @ poses, near)
        reached = np.isfinite(joints).all(axis=1)
        robot = self.kinematics.robot
        frames = self.kinematics.frames(joints[reached])
        gaps = np.full(len(poses), -np.inf)
        if reached.any():
            to_couch = shape.couch_clearance(robot, frames, self._base_from_couch)
            to_straight = self.envelope.room_to_bend(least_bends(self.kinematics.singularity_margins(joints[reached])))
            gaps[reached] = np.minimum.reduce([to_couch, shape.self_clearance(robot, frames), to_straight])
        return gaps

    def spare_at_face(self, poses: Floats, base_from_scan: Floats, near: Floats) -> Floats:
        """What is spare of the robot's clearance from the head, or of the gap from the beam's line to an eye."""
        joints = self.kinematics.inverse_many(base_from_scan @ poses, near)
        reached = np.isfinite(joints).all(axis=1)
        spare = np.full(len(poses), -np.inf)
        if reached.any():
            frames = np.linalg.inv(base_from_scan) @ self.kinematics.frames(joints[reached])
            spare[reached] = head_clearance(self.kinematics.robot, frames, self.face)
        spare -= self.envelope.clearance.plan
        return np.asarray(np.minimum(spare, beam_to_eyes(self.face, poses) - self.scenario.laser.radius))

    def spare_to_fire(self, poses: Floats, region: str) -> Floats:
        """What is spare of the margins round the light of a pulse, if its standoff and incidence are right."""
        face = self.face
        tool = self.scenario.tool
        aims = aim(face.shielded, poses)
        is_square = aims.incidences < self.envelope.incidence.plan
        at_standoff = np.abs(aims.standoffs - tool.standoff) < self.envelope.standoff_error.plan
        wider = max(self._eye_margin - face.eye_margin, self._margin - face.margin)
        gaps = face.gaps(poses, aims, self.scenario.laser.spot, wider + _EXACT, region)
        spare = np.minimum(gaps.eyes - self._eye_margin, gaps.others - self._margin)
        return np.where(is_square & at_standoff, spare, -np.inf)


def poses_at(poses: Floats, dt: float, times: Floats) -> Floats:
    """(n, 4, 4) poses at (n,) times, between those of a plan's ticks."""
    places = np.clip(times / dt, 0, len(poses) - 1)
    ticks = np.minimum(places.astype(int), len(poses) - 2)
    between: Floats = poses[ticks] + (places - ticks)[:, None, None] * (poses[ticks + 1] - poses[ticks])
    return between
