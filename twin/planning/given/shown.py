"""A skill's own trajectory on a face, at the place, the size and the tempo at which it was shown."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.face.landmarks import template
from twin.face.landmarks.points import Landmarks
from twin.face.normals import skin_normals
from twin.face.regions.outlines import whole_regions
from twin.geometry.frames import apply
from twin.geometry.surface import Surface
from twin.learning.skill import Skill
from twin.learning.tilt import on_skin
from twin.planning.given.timed_path import LONGEST, TimedPath
from twin.planning.path.adapt import Warp, carried_axes, is_registered, warp_onto
from twin.settings.scenario import Scenario

_STEP = 0.008  # s between rows
_ON_SKIN = 0.003  # m, within which a motion that names no face is taken to have been shown on this one
_PROBES = 30  # points of it that are measured
_MOST_DROP = 0.035  # m by which a point is moved onto the skin


def lies_on(skill: Skill, surface: Surface) -> bool:
    """Whether its demonstration is on that skin as it stands."""
    probes = skill.demonstration[:: 1 + len(skill.demonstration) // _PROBES]
    return bool(np.mean(surface.distance_from(probes) < _ON_SKIN) > 0.9)


@dataclass(frozen=True, eq=False)
class Carried:
    """A skill, and the `warp` from its own points to a face. A motion that was laid there is `dropped_along` that."""

    skill: Skill
    surface: Surface
    centre: Floats
    warp: Warp
    dropped_along: Floats | None = None

    @classmethod
    def to(cls, skill: Skill, surface: Surface, landmarks: Landmarks, scenario: Scenario) -> "Carried":
        """To the scenario's first region."""
        centre = apply(landmarks.scan_from_head, template.HEAD_CENTRE)
        if skill.anchors is None and lies_on(skill, surface):
            return cls(skill, surface, centre, np.asarray)
        whole = next(whole_regions(surface, landmarks, scenario))
        region = whole.cut_to(whole.wanted)
        warp = warp_onto(skill, region, scenario.region_settings(region.name), keeps_size=skill.anchors is None)
        facing = None if is_registered(skill, region) else region.chart.scan_from_chart[:3, 2]
        return cls(skill, surface, centre, warp, facing)

    def on_skin(self, points: Floats) -> Floats:
        """The skill's (n, 3) points on this face. One that has no skin under it stays in the air."""
        warped = self.warp(points)
        along = skin_normals(self.surface, warped, self.centre) if self.dropped_along is None else self.dropped_along
        return self.surface.dropped(warped, along, _MOST_DROP)

    def path(self, cycles: float | None = None) -> TimedPath:
        """From the start of the demonstration to its end, or for that many cycles in all. Its times start at zero."""
        skill = self.skill
        clock = skill.clock
        duration = float(np.ptp(clock.times))
        if cycles is not None:
            if skill.period is None:
                raise InputError("the skill is one stroke, which has no cycles to continue. Leave --cycles out.")
            duration = float(clock.times_at(clock.phases[:1] + cycles)[0] - clock.times[0])
        if duration > LONGEST:
            raise InputError(f"the motion would last {duration:.0f} s, and the limit is {LONGEST:.0f}. Lower --cycles.")
        times = np.linspace(0, duration, math.ceil(duration / _STEP) + 1)
        phases = clock(clock.times[0] + times)
        spots = self.on_skin(skill.as_shown(clock.times[0] + times))
        if skill.tilt is None:
            return TimedPath(times, spots)
        normals = skin_normals(self.surface, spots, self.centre)
        axes = carried_axes(skill.tilt, skill.demonstration.mean(axis=0), self.warp)
        return TimedPath(times, spots, -on_skin(skill.tilt.at(phases), normals, axes))
