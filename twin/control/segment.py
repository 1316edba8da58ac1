"""A piece of a treatment: it says where the tool goes, when to ask for a pulse, and what must come before it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from twin.arrays import Floats
from twin.control.cadence import Cadence, Chance
from twin.control.desk import Desk
from twin.devices import ArmState
from twin.log import Wish
from twin.safety.forecast import Forecaster
from twin.safety.supervisor import State, Supervisor

RAMP = 0.12  # seconds from full speed to rest

Predict = Callable[[int], Floats]  # `scan_from_tool` as the pulse leaves, if it is triggered this many ticks from now


class Outlook(NamedTuple):
    """The controller's knowledge at the end of a tick.

    `joints` and `base_from_scan` are the servo's, and `blocked` is why that cannot go on, if it cannot. The
    `forecaster` has the pulses so far. `measured` gives the best estimate of `scan_from_tool` so many seconds ago.
    """

    now: float
    reading: ArmState
    joints: Floats
    base_from_scan: Floats
    blocked: str | None
    supervisor: Supervisor
    forecaster: Forecaster
    measured: Callable[[float], Floats]
    desk: Desk

    @property
    def calm(self) -> bool:
        """Whether no hazard pauses the treatment."""
        return self.supervisor.state in (State.READY, State.TREATING)


class Segment:
    """The base of all segments, which stands at its `pose` and asks for nothing."""

    pose: Floats  # `scan_from_tool`, as it was last given
    finished = False
    over_skin = False  # whether the laser may be enabled
    watched = True  # whether the tool is where the eyewear and the skin can be judged
    speed_ahead = math.inf  # the most m/s that the tool will soon go at full pace, if that is known
    coming: Wish | None = None  # the next pulse that it will ask for, if that is known
    until_trigger = math.inf  # about the seconds until it does
    keeps_time = False  # whether it can be run with a laser that has a clock of its own
    stands_at_shot = False  # and waits there for a pulse that cannot be foretold
    expected = 0.0  # seconds that it should take,
    done = 0.0  # and how many of them are behind it

    def advance(self, pace: float, base_from_scan: Floats, trailing: int) -> Floats:
        """The next `scan_from_tool`. A `pace` of one is full speed, and zero asks to come to rest.

        The arm's dead time makes it reach each pose `trailing` ticks late.
        """
        return self.pose

    def halt(self) -> None:
        """The arm has stopped where it was last sent."""

    def keep_time(self, cadence: Cadence, now: float) -> Chance | None:
        """Asked before `wish`, with such a laser: the pulse that it will meet."""
        return None

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        """Asked at each tick of treating. `recharged` says that the laser can give a pulse."""
        return None

    def answer(self, fired: bool) -> None:
        """What became of the last wish."""

    def waited_in_vain(self) -> None:
        """It stood at its shot for a pulse that did not leave."""
        self.answer(fired=False)

    def again(self, shot: int) -> None:
        """That shot was answered as fired, but never left."""

    def review(self, outlook: Outlook) -> Sequence["Segment"]:
        """Once a tick. Returns any segments that must come before the rest of this one."""
        if outlook.blocked:
            outlook.supervisor.halt(outlook.blocked)
        return ()
