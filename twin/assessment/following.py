"""How closely a run kept to the path that it was given, and which of its pulses were withheld."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Mask
from twin.assessment.job import Job
from twin.geometry.frames import inverse, unit
from twin.geometry.polygons import interpolate
from twin.geometry.surface import hits
from twin.learning.take import Take
from twin.log import Log
from twin.planning.given.follow import FollowedPlan
from twin.planning.given.shown import Carried
from twin.planning.given.timed_path import TimedPath
from twin.robot.kinematics import Kinematics
from twin.robot.placement import robot_of
from twin.truth.values import Truth

_STEP = 0.008  # s
_HELD_UP = 0.03  # s by which the run may fall behind between two pulses, without having stopped
_WORTH_TELLING = (0.0001, np.radians(0.5))  # of rounding
_TOO_SOON = "too soon after the last pulse"


class Gap(NamedTuple):
    """Between two curves at the same moments: the mean, the 95th percentile and the worst."""

    mean: float
    percentile_95: float
    worst: float

    @classmethod
    def of(cls, gaps: Floats) -> "Gap | None":
        known = gaps[np.isfinite(gaps)]
        return cls(float(known.mean()), float(np.quantile(known, 0.95)), float(known.max())) if len(known) else None


@dataclass(frozen=True, eq=False)
class Following:
    """Curves at (n,) `times` of the path's clock, each (n, 3) in the scan frame, and NaN where it is not known.

    `wanted` is the path, which for a skill is its prediction, and `spots` where the beam truly was. `demonstration` is
    the take, carried to this face as the prediction was, and `take` the same without its times. `turns` are the radians
    between the beam and the path's own, if it has any. `withheld` counts the pulses that were refused, by cause.
    """

    times: Floats
    wanted: Floats
    spots: Floats
    demonstration: Floats
    take: Floats
    turns: Floats
    asked: int
    withheld: dict[str, int]

    @classmethod
    def of(cls, job: Job, path: TimedPath, plan: FollowedPlan, log: Log, truth: Truth | None) -> "Following":
        times = np.linspace(path.times[0], path.times[-1], max(round(np.ptp(path.times) / _STEP), 2) + 1)
        on_plan = times - path.times[0] + plan.span[0]
        tool, is_known = _tool_at(on_plan, job, plan, log, truth)
        wanted = interpolate(times, path.times, path.spots)
        standoff = job.scenario.tool.standoff
        beams = plan.poses[np.rint(on_plan / plan.dt).astype(int), :3, 2]
        heights = job.face.surface.ranges(wanted - standoff * beams, beams) - standoff
        is_known &= np.abs(heights) <= job.scenario.tool.standoff_tolerance
        spots = np.where(is_known[:, None], hits(job.face.surface, tool[:, :3, 3], tool[:, :3, 2]), np.nan)
        turns = np.full(len(times), np.nan)
        if path.beams is not None:
            cosines = np.vecdot(unit(interpolate(times, path.times, path.beams)), unit(tool[:, :3, 2]))
            turns[is_known] = np.arccos(np.clip(cosines, -1, 1))[is_known]
        withheld = Counter(event.detail for event in log.events if event.kind == "refused")
        withheld += Counter({_TOO_SOON: plan.too_soon})
        asked = len(plan.shots) + plan.too_soon
        return cls(times, wanted, spots, *_demonstration(job, times), turns, asked, dict(withheld.most_common()))

    @property
    def errors(self) -> dict[str, Gap]:
        """Those that are known. The beam's is in radians, and the others in metres."""
        gaps = {
            "path_from_demonstration": np.linalg.norm(self.wanted - self.demonstration, axis=1),
            "spot_from_path": np.linalg.norm(self.spots - self.wanted, axis=1),
            "spot_from_demonstration": np.linalg.norm(self.spots - self.demonstration, axis=1),
            "beam_from_path": self.turns,
        }
        return {name: gap for name, values in gaps.items() if (gap := Gap.of(values))}

    @property
    def withheld_in_words(self) -> str:
        causes = "; ".join(f"{count} as {cause}" for cause, count in self.withheld.items())
        count = sum(self.withheld.values())
        return f"The gate withheld {count} of the {self.asked} pulses that were asked for{': ' * bool(count)}{causes}."


def notes_on(path: TimedPath, plan: FollowedPlan, passes: int) -> Iterator[str]:
    """Wherever the plan is not quite what the path or the scenario says."""
    metres, radians = _WORTH_TELLING
    changes = [f"{plan.rounded * 1e3:.1f} mm"] * (plan.rounded > metres)
    changes += [f"{np.degrees(plan.turned):.1f}° of the beam"] * bool(plan.turned > radians)
    if changes:
        yield f"The path's sharpest turns were rounded for the arm, by up to {' and '.join(changes)}."
    if path.passes is None and passes > 1:
        yield f"The path was run once, though the scenario allows {passes} passes."


def _tool_at(times: Floats, job: Job, plan: FollowedPlan, log: Log, truth: Truth | None) -> tuple[Floats, Mask]:
    """(n, 4, 4) `scan_from_tool` at times of the plan, and which are known.

    Triggers tie the plan's clock to the run's, so it is known from the first to the last, except across a pause.
    """
    motion = log.motion
    due = sorted(
        (plan.shots[trigger.shot].time, trigger.time)
        for trigger in log.triggers
        if trigger.shot is not None and len(motion.times) and motion.times[0] <= trigger.time <= motion.times[-1]
    )
    if len(due) < 2:
        return plan.poses[np.zeros(len(times), int)], np.zeros(len(times), bool)
    planned, triggered = np.array(due).T
    delays = triggered - planned
    after = np.clip(np.searchsorted(planned, times), 1, len(planned) - 1)
    is_known = (times >= planned[0]) & (times <= planned[-1]) & (np.abs(np.diff(delays))[after - 1] < _HELD_UP)
    on_run = times + np.interp(times, planned, delays)
    scenario = job.scenario
    flange_from_tool = truth.flange_from_tool(scenario) if truth else np.array(scenario.tool.flange_from_tool, float)
    kinematics = Kinematics(robot_of(scenario), flange_from_tool)
    heads = motion.heads[np.minimum(np.searchsorted(motion.times, on_run), len(motion.times) - 1)]
    return inverse(heads) @ kinematics.forward_many(interpolate(on_run, motion.times, motion.joints)), is_known


def _demonstration(job: Job, times: Floats) -> tuple[Floats, Floats]:
    """At those times of the path, and as it was sampled."""
    at_times = np.full((len(times), 3), np.nan)
    skill = job.skill
    if skill is None:
        return at_times, np.empty((0, 3))
    take = Carried.to(skill, job.face.surface, job.face.landmarks, job.scenario).on_skin(skill.demonstration)
    if skill.demonstration_times is not None:
        shown = Take(skill.demonstration_times, take)
        on_clock = times + skill.clock.times[0]
        seen = (on_clock <= shown.times[-1]) & shown.seen(on_clock, 0.0)
        at_times[seen] = shown.at(on_clock[seen])
    return at_times, take
