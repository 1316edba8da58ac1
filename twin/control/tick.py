"""All that the controller read and decided in one tick: what the flight recorder keeps, and a replay gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from twin.arrays import Floats
from twin.devices import ArmState, DepthFrame, LaserState
from twin.perception.head.tracking import Sighting
from twin.perception.person.watch import Watched


class Receipt(NamedTuple):
    """What became of the order with this `number`, counted from one: the trigger was closed, or for certain was not."""

    number: int
    fired: bool


class News(NamedTuple):
    """What reaches a treatment between two ticks: a reason to `halt`, and the relay board's `receipts`."""

    halt: str | None = None
    receipts: tuple[Receipt, ...] = ()


@dataclass(eq=False)
class Tick:
    """One turn of the control loop, from the end of one wait to the start of the next or the end of the treatment.

    `clock` and `readings` have each answer of the clock and the arm, in order. `sighting` is what the tracker made of
    the `frame`, `watched` what the watch did, and `inspected` what that found wrong at a pulse's spot.

    The rest was decided: the supervisor's `state` and its `reason`, the enable contact as it was left,
    whether a pulse was ordered, and the arm's (6,) `target`.
    """

    clock: list[float] = field(default_factory=list)
    readings: list[ArmState] = field(default_factory=list)
    frame: DepthFrame | None = None
    sighting: Sighting | None = None
    watched: Watched | None = None
    inspected: str | None = None
    laser: LaserState | None = None
    news: News = field(default_factory=News)
    state: str = ""
    reason: str = ""
    enabled: bool = False
    fired: bool = False
    target: Floats | None = None
