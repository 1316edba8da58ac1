"""The arms that the cell can hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from twin.errors import InputError
from twin.robot.handpiece import DEFAULT_HANDPIECE, Handpiece

JOINT_NAMES = tuple(f"{n}_joint" for n in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3"))
JOINT_LIMIT = math.tau  # radians either side of zero, beyond which no joint turns
ELBOW_LIMIT = math.pi  # there the forearm would pass through the shoulder
JOINT_LIMITS = (JOINT_LIMIT, JOINT_LIMIT, ELBOW_LIMIT, JOINT_LIMIT, JOINT_LIMIT, JOINT_LIMIT)


@dataclass(frozen=True)
class Robot:
    """A six-joint UR arm, and the handpiece that it carries.

    Link i is Rz(q + theta) Tz(d) Tx(a) Rx(alpha), in metres and radians (standard DH).
    """

    name: str
    theta: tuple[float, ...]
    d: tuple[float, ...]
    a: tuple[float, ...]
    alpha: tuple[float, ...]
    masses: tuple[float, ...]  # kg
    rate: float  # Hz, of the controller
    max_joint_speed: float  # rad/s
    max_torques: tuple[float, ...]  # N m
    handpiece: Handpiece = DEFAULT_HANDPIECE

    @property
    def nominal(self) -> "Robot":
        """The same model as drawn, without a factory calibration."""
        return ROBOTS[self.name]

    @property
    def is_calibrated(self) -> bool:
        drawn = self.nominal
        return (self.theta, self.d, self.a, self.alpha) != (drawn.theta, drawn.d, drawn.a, drawn.alpha)

    def calibrated(
        self, *, theta: Sequence[float], d: Sequence[float], a: Sequence[float], alpha: Sequence[float]
    ) -> "Robot":
        """This model with one arm's own DH table: whole values, not differences from the nominal ones."""
        return replace(self, theta=_six("theta", theta), d=_six("d", d), a=_six("a", a), alpha=_six("alpha", alpha))


def _six(name: str, column: Sequence[float]) -> tuple[float, ...]:
    values = tuple(float(value) for value in column)
    if len(values) != 6 or not all(map(math.isfinite, values)):
        raise InputError(f"the calibration's {name} is {list(values)}. Give six finite numbers, one for each joint.")
    return values


_ALPHA = (math.pi / 2, 0.0, 0.0, math.pi / 2, -math.pi / 2, 0.0)
_TORQUES = (150.0, 150.0, 150.0, 28.0, 28.0, 28.0)

ROBOTS: dict[str, Robot] = {
    "ur5": Robot(
        name="ur5",
        theta=(0.0,) * 6,
        d=(0.089159, 0.0, 0.0, 0.10915, 0.09465, 0.0823),
        a=(0.0, -0.425, -0.39225, 0.0, 0.0, 0.0),
        alpha=_ALPHA,
        masses=(3.7, 8.393, 2.33, 1.219, 1.219, 0.1879),
        rate=125.0,
        max_joint_speed=math.pi,
        max_torques=_TORQUES,
    ),
    "ur5e": Robot(
        name="ur5e",
        theta=(0.0,) * 6,
        d=(0.1625, 0.0, 0.0, 0.1333, 0.0997, 0.0996),
        a=(0.0, -0.425, -0.3922, 0.0, 0.0, 0.0),
        alpha=_ALPHA,
        masses=(3.761, 8.058, 2.846, 1.37, 1.3, 0.365),
        rate=500.0,
        max_joint_speed=math.pi,
        max_torques=_TORQUES,
    ),
}
