"""What the controller asks of an arm, a camera, a laser and a clock, real or simulated.

All times are seconds on the one clock. No call may block: a device that has nothing new returns what it last knew,
with the time at which that was true.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cache, partial
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats, Ints


class ArmState(NamedTuple):
    """One reading of the arm.

    (6,) joints and speeds at `time`. `stopped` is a safety stop; `scaling` is the pendant's speed slider.
    """

    time: float
    joints: Floats
    speeds: Floats
    stopped: bool = False
    scaling: float = 1.0


class Result(StrEnum):
    """What became of an order for a pulse."""

    DROPPED = "dropped"  # the trigger was not closed for it
    TRIGGERED = "triggered"  # it was, and no sensor tells more
    SEEN = "seen"
    UNSEEN = "unseen"  # the trigger was closed, and the sensor saw nothing


class Receipt(NamedTuple):
    """The `result` of the order with this `number`, counted from one.

    A pulse that was seen has a `time`, and from a photodiode its `energy`, as a share of the prescribed one.
    Its `delay` after its window's start is timed by the board alone, so no slow link can spoil it.
    """

    number: int
    result: Result
    time: float | None = None
    energy: float | None = None
    delay: float | None = None


class Window(NamedTuple):
    """The times between which the trigger is to be closed, for a laser that has a clock of its own.

    One whose `start` has passed only keeps closed a trigger that is closed already. One of no length opens it.
    """

    start: float
    end: float


class LaserState(NamedTuple):
    """One reading of the relay board, with the `receipts` that have come since the last.

    `stuck`: the trigger contact reads closed outside any pulse that was asked for. Not `ready`: answers are late.
    `stray` is the time of a pulse that was seen and that nobody asked for.
    """

    connected: bool = True
    stuck: bool = False
    ready: bool = True
    stray: float | None = None
    receipts: tuple[Receipt, ...] = ()

    @property
    def may_have_fired_unasked(self) -> bool:
        return self.stuck or self.stray is not None


class Lens(NamedTuple):
    """A pinhole camera, in pixels."""

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float

    def thinned(self, step: int) -> "Lens":
        """The lens of `image[::step, ::step]`."""
        fx, fy, cx, cy = (value / step for value in self[2:])
        return Lens(-(-self.width // step), -(-self.height // step), fx, fy, cx, cy)


D405 = Lens(848, 480, 440.0, 440.0, 423.5, 239.5)
D405_BASELINE = 0.018  # m between its two imagers
D405_RANGE = (0.07, 0.5)  # m
D405_UNIT = 1e-4  # m for each count of depth
D405_REPEATING = 0.2  # share of its error's variance that is the same in every frame
D405_NOISE = 0.1  # pixels of disparity, in a good image
TRACKING_STEP = 16  # one pixel in this many, each way, follows a head: those between share its blotch of error


def depth_noise(depth: Floats, disparity_noise: float) -> Floats:
    """The deviation in metres of a D405's depth, which grows with its square."""
    return depth**2 * disparity_noise / (D405.fx * D405_BASELINE)


@cache
def pixel_rays(lens: Lens) -> Floats:
    """(height · width, 3) directions with z = 1, row by row."""
    rows, columns = np.divmod(np.arange(lens.width * lens.height), lens.width)
    return np.column_stack([(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, np.ones(len(rows))])


@dataclass(frozen=True, eq=False)
class DepthFrame:
    """One image from the depth camera.

    (height, width) metres along the optical axis, zero where there is none. `time` is the camera's own stamp.

    `colours` gives the same pixels' (height, width, 3) red, green and blue from 0 to 255, if the camera has them. It is
    a call, since the twin renders only those images that are looked at.
    """

    time: float
    depth: Floats
    lens: Lens
    colours: Callable[[], Ints] | None = None

    def with_colours(self, colours: Ints | None) -> "DepthFrame":
        return replace(self, colours=None if colours is None else partial(np.asarray, colours))

    def valid(self, farthest: float = math.inf) -> Ints:
        """The numbers, row by row, of the pixels that are nearer than `farthest`."""
        depth = self.depth.ravel()
        return np.flatnonzero((depth > 0) & (depth < farthest))

    def points(self, farthest: float = math.inf) -> Floats:
        """(n, 3) in the camera's frame, of the `valid` pixels."""
        return self.points_at(self.valid(farthest))

    def points_at(self, pixels: Ints) -> Floats:
        points: Floats = pixel_rays(self.lens).take(pixels, axis=0) * self.depth.take(pixels)[:, None]
        return points


class Arm(Protocol):
    """The robot, as the controller drives it."""

    def read(self) -> ArmState: ...

    def servo(self, joints: Floats) -> None:
        """Head for these joints until the next call."""

    def stop(self) -> None:
        """Come to rest. Never raises."""


class Camera(Protocol):
    """The depth camera on the wrist."""

    def poll(self) -> DepthFrame | None:
        """The newest frame, if one has arrived since the last call."""


class Laser(Protocol):
    """The two contacts in series on the laser's foot switch: one enables it, and one triggers it."""

    def poll(self) -> LaserState:
        """Also the heartbeat: the enable contact opens when these calls end."""

    def enable(self, on: bool) -> None:
        """Close or open the enable contact. Never raises."""

    def fire(self, window: Window | None = None) -> None:
        """Order one pulse: a single shot at once, or the first that leaves in a window."""

    def hold(self, window: Window) -> None:
        """Close the trigger for no new pulse: ahead of a train's first, or for longer while the last order waits."""


class Clock(Protocol):
    """The controller's time, which a simulation may run at its own pace."""

    def now(self) -> float: ...

    def wait(self) -> None:
        """Until the next control tick."""


@dataclass(frozen=True)
class Devices:
    """A whole cell."""

    arm: Arm
    camera: Camera
    laser: Laser
    clock: Clock
