"""A job: all that a treatment is planned from."""

from dataclasses import dataclass

from twin.face.face import Face
from twin.learning.skill import Skill
from twin.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Job:
    """What the controller believes and is asked to do.

    `confirmed` is false for landmarks that no person has checked. With a `policy`, that steers instead of a plan.
    """

    scenario: Scenario
    face: Face
    skill: Skill
    confirmed: bool = True
    policy: str | None = None
