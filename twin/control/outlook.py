"""What the controller tells a pilot that may change its plan."""

from collections.abc import Callable
from typing import NamedTuple

from twin.arrays import Floats
from twin.control.forecast import Forecaster


class Outlook(NamedTuple):
    """The controller's knowledge at the end of a tick. It is `calm` while no hazard pauses the treatment.

    It `has_time` for a step of planning in a tick that was not spent on a frame.
    `joints` and `base_from_scan` are the servo's, and `blocked` is why that cannot go on, if it cannot. The
    `forecaster` has the pulses so far. `note` logs an event by its kind and its detail.
    """

    now: float
    calm: bool
    has_time: bool
    joints: Floats
    base_from_scan: Floats
    blocked: str | None
    forecaster: Forecaster
    note: Callable[[str, str], None]
