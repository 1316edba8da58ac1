"""A digital twin of a robotic laser skincare cell.

The names in `__all__` are the public Python interface, and keep working from release to release. The subpackages are
not public. Each name is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from twin.errors import InputError
from twin.registration import register_environments

if TYPE_CHECKING:
    from twin.geometry.sphere import Sphere
    from twin.geometry.spherelets import Spherelets
    from twin.geometry.thin_plate import register
    from twin.learning.fit import learn
    from twin.learning.skill import OutOfReach, Skill

__all__ = ["InputError", "OutOfReach", "Skill", "Sphere", "Spherelets", "learn", "register"]

_HOMES = {
    "OutOfReach": "learning.skill",
    "Skill": "learning.skill",
    "Sphere": "geometry.sphere",
    "Spherelets": "geometry.spherelets",
    "learn": "learning.fit",
    "register": "geometry.thin_plate",
}

register_environments()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(f"twin.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
