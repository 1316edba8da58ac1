"""A policy at the controls outside an environment: in a rehearsal, and on the real cell."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.control.desk import Reply
from twin.control.segment import Outlook, Segment
from twin.control.steering import Glide
from twin.control.track import Track
from twin.log import Wish
from twin.planning.path.tool_field import ToolField
from twin.planning.path.transit import APPROACH, approach
from twin.planning.plan import Leg, Plan
from twin.policies.actions import checked_action
from twin.policies.built_in import Briefing, load_policy
from twin.policies.observer import COMPLETE, Known, Observer, OnDemand
from twin.registration import MAX_EPISODE_STEPS

REGION_TIME = 15.0  # seconds that a policy is expected to take over a region
ANSWER_TIME = 0.002  # seconds that the twin allows it for a step
_ASCENT = 1.0  # seconds
_TOUR_POSES = 400


def policy_legs(brief: Briefing) -> list[Leg]:
    """All that can be planned for a policy: the way down to where it takes over, and a tour of where it may go.

    The tour is never flown. It is there to be checked for reach and clearance.
    """
    tour = Glide(_tool_field(brief), brief.scenario).tour(_TOUR_POSES)
    return [Leg(approach(tour[0])), Leg(tour)]


def policy_segments(brief: Briefing, plan: Plan) -> list[Segment]:
    """The plan as far as the middle of the region, and then the policy."""
    steered = _Steered(_tool_field(brief), brief.scenario)
    is_there = np.linalg.norm(plan.poses[:, :3, 3] - steered.pose[:3, 3], axis=1) < 1e-5
    return [Track(plan.between(0, int(is_there.argmax()))), steered]


class Agent:
    """A policy with its observer, which sees what it would in an environment. A worker runs it beside the loop."""

    def __init__(self, brief: Briefing, name: str, given: Callable[..., Any] | None) -> None:
        self._policy = load_policy(name, given)(brief)
        self._observer = Observer(_tool_field(brief), brief.face, brief.scenario)
        self._steps = 0

    def act(self, known: Known) -> Floats | None:
        """None once it has finished."""
        observation = self._observer.observe(known)
        self._steps += 1
        has_ended = self._steps > MAX_EPISODE_STEPS or self._observer.coverage >= COMPLETE
        action = None if has_ended else self._policy(OnDemand(observation, {"region_map": self._observer.region_map}))
        return None if action is None else checked_action(action, 3)


class _Steered(Glide):
    """Asks the agent as soon as a slot's pulse is decided, and comes to rest if the answer is later than its end."""

    expected = REGION_TIME
    _reply: Reply[Floats | None] | None = None
    _told = 0  # pulses that the agent knows of

    def review(self, outlook: Outlook) -> Sequence[Segment]:
        super().review(outlook)
        if self.finished:
            return ()
        if self._reply is None and self.has_decided:
            known = Known.of(outlook, self, self._told)
            self._told = len(outlook.forecaster.triggers)
            self._reply = outlook.desk.ask(Agent.act, known)
        elif self._reply and self._reply.has_come and self.slot_is_over:
            if (action := self._reply.answer) is not None:
                self._reply = None
                self.steer(action)
                if action[2] > 0:
                    skin, _ = self.tool_field.aims(self.next_aim(action)[None])
                    self.coming = Wish(self.tool_field.region.name, target=skin[0])
            elif self.is_at_rest:
                self.finished = True
                return [self._way_up(outlook.base_from_scan)]
        return ()

    def _way_up(self, base_from_scan: Floats) -> Track:
        heights = APPROACH * (1 - np.cos(np.linspace(0, math.pi, round(_ASCENT / self.dt)))) / 2
        poses = np.tile(self.pose, (len(heights), 1, 1))
        poses[:, :3, 3] -= np.outer(heights, self.pose[:3, 2])
        self.pose = poses[-1]
        self.over_skin = False
        return Track(Plan.through(poses, self.dt, base_from_scan))


def _tool_field(brief: Briefing) -> ToolField:
    return ToolField.over(brief.face, brief.region.bridged, brief.scenario)
