"""A policy at the controls outside an environment: in a rehearsal, and on the real cell."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.control.controller import Controller
from twin.control.pilot import PlanPilot, Predict, Wish
from twin.control.steering import SkinPilot
from twin.planning.path.tool_field import ToolField
from twin.planning.path.transit import APPROACH, approach
from twin.planning.plan import Leg, Plan
from twin.policies.actions import checked_action
from twin.policies.built_in import Briefing, Policy
from twin.policies.observer import COMPLETE, Observer

REGION_TIME = 15.0  # seconds that a policy is expected to take over a region

MOST_STEPS = 300  # as in the environment
_DESCENT = 1.0  # seconds
_RAMP_RATE = 10  # full paces per second, by which the descent may speed up or slow down
_TOUR_POSES = 400


def policy_legs(brief: Briefing) -> list[Leg]:
    """All that can be planned for a policy: the way down to where it takes over, and a tour of where it may go.

    The tour is never flown. It is there to be checked for reach and clearance.
    """
    tour = SkinPilot(ToolField.over(brief.face, brief.region.bridged, brief.scenario), brief.scenario).tour(_TOUR_POSES)
    return [Leg(approach(tour[0])), Leg(tour)]


class PolicyPilot:
    """A pilot that flies to the middle of the region, asks a policy once a slot, and goes up when that has finished.

    The policy sees what it would in `LaserTreatment-v0`. It runs inside a control tick, so a slow one causes pauses.
    """

    speed_ahead = math.inf

    def __init__(self, brief: Briefing, policy: Policy, plan: Plan) -> None:
        self._skin = SkinPilot(ToolField.over(brief.face, brief.region.bridged, brief.scenario), brief.scenario)
        self._policy = policy
        self._observer = Observer(self._skin, brief.face, brief.scenario)
        self.announce: Callable[[str, Floats], None] = lambda region, target: None  # told of each pulse a slot ahead
        self._controller: Controller | None = None
        above_the_region = policy_legs(brief)[0].poses[0]
        arrives = int(np.linalg.norm(plan.poses[:, :3, 3] - above_the_region[:3, 3], axis=1).argmin())
        self._way_in = PlanPilot(replace(plan, poses=plan.poses[: arrives + 1]))
        self._down = 0.0  # share of the descent that is done
        self._rate = 0.0
        self._steps = 0
        self._is_done = False

    def seat(self, controller: Controller) -> None:
        """The controller whose knowledge the policy observes."""
        self._controller = controller

    @property
    def over_skin(self) -> bool:
        return self._down == 1

    @property
    def finished(self) -> bool:
        return self._is_done and self._down == 0

    @property
    def progress(self) -> float:
        return max(self._observer.coverage, self._steps / MOST_STEPS)

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        if not self._way_in.finished:
            return self._way_in.advance(pace, base_from_scan, trailing)
        if self.over_skin and not self._is_done:
            if self._skin.slot_is_over:
                self._ask()
            return self._skin.advance(pace, base_from_scan, trailing)
        most_change = _RAMP_RATE * self._skin.dt
        self._rate += min(max(pace - self._rate, -most_change), most_change)
        step = self._rate * self._skin.dt / _DESCENT
        self._down = min(max(self._down + (-step if self._is_done else step), 0.0), 1.0)
        pose = self._skin.advance(0.0 if self._is_done else pace, base_from_scan, trailing).copy()
        pose[:3, 3] -= APPROACH * (1 + math.cos(math.pi * self._down)) / 2 * pose[:3, 2]
        return pose

    def halt(self) -> None:
        self._rate = 0.0
        self._way_in.halt()
        self._skin.halt()

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        return self._skin.wish(predict, recharged)

    def answer(self, fired: bool) -> None:
        self._skin.answer(fired)

    def _ask(self) -> None:
        if self._controller is None:
            raise RuntimeError("seat() must come before the first tick")
        observation = self._observer.observe(self._controller)
        has_ended = self._steps >= MOST_STEPS or self._observer.coverage >= COMPLETE
        action = None if has_ended else self._policy(observation)
        self._steps += 1
        if action is None:
            self._is_done = True
            return
        checked = checked_action(action, 3)
        self._skin.steer(checked)
        asks_for_a_pulse = checked[2] > 0
        if asks_for_a_pulse:
            self.announce(self._skin.tool_field.region.name, self._skin.target)
