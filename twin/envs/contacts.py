"""Find an episode's contacts as it goes."""

import math
from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.planning.timing.fastest import pulse_slot
from twin.robot import shape
from twin.robot.clearance import clearances, head_clearance
from twin.robot.placement import base_from_couch, kinematics_of
from twin.settings.scenario import Scenario
from twin.sim.modelled import ModelWorld
from twin.sim.world import BaseWorld

_BULGE = 0.008  # m: a slot that ends farther than this from everything, and began so, touched nothing on its way
_LONG_SLOT = 1.5  # times the usual, as after a stall: the tool may then have gone farther


class ContactFinder:
    """Finds contacts, measuring each clearance again only when the robot has moved far enough to have used it up."""

    def __init__(self, world: BaseWorld, face: Face, scenario: Scenario) -> None:
        self._world = world
        self._face = face
        self._scenario = scenario
        self._kinematics = kinematics_of(scenario)
        self._capsules = shape.capsules(self._kinematics.robot)
        self._base_from_couch = base_from_couch(scenario)
        self._most_ticks = _LONG_SLOT * pulse_slot(scenario) * self._kinematics.robot.rate
        self._checked = len(world.arm.times)
        self._last: dict[str, tuple[float, Floats]] = {}  # each clearance, and the capsules' ends as it was measured

    def has_touched(self, follows_the_head: bool) -> bool:
        """Since the last call. A modelled arm is just where its fence let it go, so only a flinch can reach it."""
        world = self._world
        unchecked = world.arm.times[self._checked :]
        self._checked = len(world.arm.times)
        if isinstance(world, ModelWorld):
            return not follows_the_head and self._least_gap(enough=0.0) <= 0
        if self._least_gap(enough=_BULGE) > _BULGE and len(unchecked) < self._most_ticks:
            return False
        motion = world.samples(unchecked)
        return bool(clearances(self._scenario, self._face, motion.joints, motion.heads).contacts())

    def _least_gap(self, enough: float) -> float:
        """Metres from the robot to anything now. If that is more than `enough`, it may be understated."""
        robot = self._kinematics.robot
        frames = self._kinematics.frames(self._world.arm.joints[-1][None])
        in_scan = inverse(self._world.head.at(self._world.now())) @ frames
        ends, ends_in_scan = shape.capsule_ends(self._capsules, np.concatenate([frames, in_scan])).reshape(2, -1, 3)
        return min(
            self._gap("head", ends_in_scan, enough, lambda: head_clearance(robot, in_scan, self._face)),
            self._gap("couch", ends, enough, lambda: shape.couch_clearance(robot, frames, self._base_from_couch)),
            self._gap("self", ends, enough, lambda: shape.self_clearance(robot, frames)),
        )

    def _gap(self, name: str, ends: Floats, enough: float, measure: Callable[[], Floats]) -> float:
        gap, ends_then = self._last.get(name, (0.0, ends))
        gap -= math.sqrt(max(np.square(ends - ends_then).dot((1.0, 1.0, 1.0)).tolist()))
        if gap <= enough:
            gap = float(measure()[0])
            self._last[name] = (gap, ends)
        return gap
