"""A job: all that a treatment is planned from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from twin.errors import InputError
from twin.face.face import Face
from twin.learning.skill import Skill
from twin.planning.given.timed_path import TimedPath
from twin.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Job:
    """What the controller believes and is asked to do.

    `confirmed` is false for landmarks that no person has checked. With a `policy`, that steers instead of a plan.
    It is loaded by its name, unless a Python caller gave the function or class itself, as `own_policy`.
    On a real cell, `set_energy` is the joules that the laser's own panel is set to, which no relay can change.
    A `path` is run as it is, and no region is filled. It is the `skill` as shown, or with no skill anyone's own.
    """

    scenario: Scenario
    face: Face
    skill: Skill | None
    confirmed: bool = True
    policy: str | None = None
    own_policy: Callable[..., Any] | None = None
    set_energy: float | None = None
    path: TimedPath | None = None

    @property
    def rhythm(self) -> Skill:
        """The skill, for whatever fills a region with it."""
        if self.skill is None:
            raise InputError("a given path has no skill to fill a region with. Leave --path out.")
        return self.skill

    def may_fire_on(self, region: str) -> bool:
        """Whether the laser is set to that region's energy. The twin's always is."""
        return self.set_energy in (None, self.scenario.laser_in(region).pulse_energy)
