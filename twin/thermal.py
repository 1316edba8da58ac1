"""What is asked of a thermal camera, real or simulated. As with the other devices, no call may block."""

import math
from typing import NamedTuple, Protocol

from twin.arrays import Floats
from twin.devices import Lens


class ThermalFrame(NamedTuple):
    """One image: (height, width) °C, exposed at about that `time`. Only its differences mean anything."""

    time: float
    celsius: Floats
    lens: Lens


class ThermalCamera(Protocol):
    """The thermal camera on the wrist."""

    def poll(self) -> ThermalFrame | None:
        """The newest frame, if one has arrived since the last call."""


def thermal_lens(size: tuple[int, int], field_of_view: float) -> Lens:
    """For pixels across and down, and radians across."""
    width, height = size
    focal = width / 2 / math.tan(field_of_view / 2)
    return Lens(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)
