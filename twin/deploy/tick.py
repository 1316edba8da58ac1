"""All that the controller read and decided in one tick: what the flight recorder keeps, and a replay gives back."""

from dataclasses import dataclass, field
from typing import NamedTuple

from twin.arrays import Floats
from twin.devices import ArmState, LaserState, Window
from twin.perception.estimate import Estimate
from twin.perception.heat.estimate import Absorption


class News(NamedTuple):
    """What reaches a treatment besides: a reason to `halt`, and the seconds that the tick before was `busy`."""

    halt: str | None = None
    busy: float = 0.0


@dataclass(eq=False)
class Tick:
    """One turn of the control loop, from the end of one wait to the start of the next or the end of the treatment.

    `clock` and `readings` have each answer of the clock and the arm, in order. `estimates` and `absorptions` came
    from perception, and so many `answers` from the worker. The disk had been waited for `disk_wait` seconds, and a
    pulse was `unstored` if it was too slow for that.

    The rest was decided: the supervisor's `state` and its `reason`, the enable contact as it was left,
    whether a pulse was ordered, the trigger's `windows`, and the arm's (6,) `target`.
    """

    clock: list[float] = field(default_factory=list)
    readings: list[ArmState] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)
    absorptions: list[Absorption] = field(default_factory=list)
    answers: int = 0
    disk_wait: float = 0.0
    unstored: bool = False
    laser: LaserState | None = None
    news: News = field(default_factory=News)
    state: str = ""
    reason: str = ""
    enabled: bool = False
    fired: bool = False
    windows: list[Window] = field(default_factory=list)
    target: Floats | None = None
