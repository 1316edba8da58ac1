"""A digital twin of a robotic laser skincare cell.

The names in `__all__` are the public Python interface, and keep working from release to release. The subpackages are
not public. Each name is imported on first use, so that the command line starts quickly.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.errors import InputError
from twin.registration import register_environments

if TYPE_CHECKING:
    from twin.api.result import Dose, RegionResult, RunResult, Shots, Trajectory
    from twin.api.runs import open_run, rehearse
    from twin.api.skills import adapt, learn_takes, open_skill, save_skill
    from twin.geometry.sphere import Sphere
    from twin.geometry.spherelets import Spherelets
    from twin.geometry.thin_plate import register
    from twin.learning.fit import learn
    from twin.learning.skill import OutOfReach, Skill
    from twin.planning.given.timed_path import TimedPath
    from twin.policies.choices import Choices
    from twin.store.inputs.in_code import Scenario, Truth
    from twin.workflows.experts import Expert, expert

__version__ = "0.2.0"

__all__ = [
    "Choices",
    "Dose",
    "Expert",
    "InputError",
    "OutOfReach",
    "RegionResult",
    "RunResult",
    "Scenario",
    "Shots",
    "Skill",
    "Sphere",
    "Spherelets",
    "TimedPath",
    "Trajectory",
    "Truth",
    "adapt",
    "expert",
    "learn",
    "learn_takes",
    "open_run",
    "open_skill",
    "register",
    "rehearse",
    "save_skill",
]

_HOMES = {
    "Choices": "policies.choices",
    "Expert": "workflows.experts",
    "expert": "workflows.experts",
    "Dose": "api.result",
    "OutOfReach": "learning.skill",
    "RegionResult": "api.result",
    "RunResult": "api.result",
    "Scenario": "store.inputs.in_code",
    "Shots": "api.result",
    "Skill": "learning.skill",
    "Sphere": "geometry.sphere",
    "Spherelets": "geometry.spherelets",
    "TimedPath": "planning.given.timed_path",
    "Trajectory": "api.result",
    "Truth": "store.inputs.in_code",
    "adapt": "api.skills",
    "learn": "learning.fit",
    "learn_takes": "api.skills",
    "open_run": "api.runs",
    "open_skill": "api.skills",
    "register": "geometry.thin_plate",
    "rehearse": "api.runs",
    "save_skill": "api.skills",
}

logging.getLogger(__name__).addHandler(logging.NullHandler())  # silent, until a program sets up logging
register_environments()

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'twin' has no attribute {name!r}")
        return getattr(import_module(f"twin.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
