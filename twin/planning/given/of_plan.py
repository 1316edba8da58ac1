"""A plan as a timed path, which gives the same spots when it is followed."""

import numpy as np
from scipy.interpolate import CubicSpline

from twin.planning.given.follow import FollowedPlan
from twin.planning.given.timed_path import SAME_TIME, TimedPath
from twin.planning.plan import Plan
from twin.settings.scenario import Scenario


def path_of(plan: Plan, scenario: Scenario) -> TimedPath:
    """A row for each tick, from where the tool first comes over the skin to where it last leaves it, timed from zero.

    Each shot has a row at its own moment, which is the only one that fires.
    """
    dt = plan.dt
    moments = np.array([shot.time for shot in plan.shots])
    if isinstance(plan, FollowedPlan):
        first, last = plan.span
    else:
        if scenario.treatment.firing == "fixed":  # then it is the trigger that comes at a shot's time
            moments += scenario.laser.delay
        first, last = dt * np.flatnonzero(plan.over_skin)[[0, -1]]
        first += (moments[0] - first + SAME_TIME) % dt - SAME_TIME if len(moments) else 0.0
    times = first + dt * np.arange(max(round((last - first) / dt), 1) + 1)
    firing = np.minimum(np.rint((moments - first) / dt).astype(int), len(times) - 1)
    times[firing] = moments
    passes = np.ones(len(times), int)
    passes[firing] = [shot.pass_index + 1 for shot in plan.shots]
    ticks = dt * np.arange(len(plan.poses))
    rows = CubicSpline(ticks, np.hstack([plan.poses[:, :3, 3], plan.poses[:, :3, 2], plan.joints]))(times)
    tips, beams, joints = np.split(rows, [3, 6], axis=1)
    spots = tips + scenario.tool.standoff * beams
    fire = np.isin(np.arange(len(times)), firing)
    return TimedPath(times - times[0], spots, beams, fire, np.maximum.accumulate(passes), joints)
