"""A job: all that a treatment is planned from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from twin.face.face import Face
from twin.learning.skill import Skill
from twin.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Job:
    """What the controller believes and is asked to do.

    `confirmed` is false for landmarks that no person has checked. With a `policy`, that steers instead of a plan.
    It is loaded by its name, unless a Python caller gave the function or class itself, as `own_policy`.
    On a real cell, `set_energy` is the joules that the laser's own panel is set to, which no relay can change.
    """

    scenario: Scenario
    face: Face
    skill: Skill
    confirmed: bool = True
    policy: str | None = None
    own_policy: Callable[..., Any] | None = None
    set_energy: float | None = None

    def may_fire_on(self, region: str) -> bool:
        """Whether the laser is set to that region's energy. The twin's always is."""
        return self.set_energy in (None, self.scenario.laser_in(region).pulse_energy)
