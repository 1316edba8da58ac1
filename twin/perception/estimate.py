"""What the control loop and perception tell each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from twin.arrays import Floats
from twin.devices import ArmState, DepthFrame
from twin.perception.arm_response import Response
from twin.perception.head.tracking import Sighting
from twin.perception.person.heights import Heights
from twin.perception.person.watch import OPENING, Watched
from twin.settings.cell import Cell


class Motion(NamedTuple):
    """The arm at one tick: its newest `reading`, and the `target` that it was `sent`, with the path's `tip` then.

    Until the tool is where the person can be `watched`, only the head is followed. The loop is `eager` for every
    frame round a pulse, while the head moves, and when its newest grows old. Otherwise one in each beat will do.
    """

    reading: ArmState
    sent: float
    target: Floats
    tip: list[float]
    watched: bool
    eager: bool


class Estimate(NamedTuple):
    """All that is known once a frame has been looked at. The frame was `exposed`, and `arrived`, at those times.

    `sighting` is the head's last pose that could be trusted, and `doubt` why this frame's cannot. `shift` is how far
    the face has moved from its recent average, beyond the noise, and `slips` are the nozzle's of late, in metres.
    `latency` is the age at which frames have been arriving. `motions` counts those that had been taken in.
    """

    exposed: float
    arrived: float
    sighting: Sighting
    response: Response
    watched: Watched
    measured: dict[str, float]
    doubt: str | None = None
    frozen: bool = False
    shift: float = 0.0
    slips: tuple[float, ...] = (0.0,)
    latency: float = 0.0
    heights: Heights | None = None
    warnings: tuple[str, ...] = ()
    frame: DepthFrame | None = None
    motions: int = 0

    @classmethod
    def before_any_frame(cls, cell: Cell, base_from_scan: Floats) -> "Estimate":
        return cls(-math.inf, -math.inf, Sighting(-math.inf, base_from_scan), Response.believed(cell), OPENING, {})


class Perceiver(Protocol):
    """Perception as the loop sees it: another process on a real cell, in line in the twin, or a model of it."""

    def exchange(self, motion: Motion) -> Sequence[Estimate]:
        """Once a tick. Returns the estimates that have been finished since the last call, and never waits for one."""
