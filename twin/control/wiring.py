"""What a controller is connected to."""

from dataclasses import dataclass

from twin.control.desk import Worker
from twin.devices import Arm, Clock, Laser
from twin.log import Journal
from twin.perception.estimate import Perceiver
from twin.perception.heat.estimate import HeatPerceiver


@dataclass(frozen=True)
class Wiring:
    """All that a controller reads and drives. None of it may keep a tick waiting, which lasts `dt` seconds."""

    arm: Arm
    laser: Laser
    clock: Clock
    dt: float
    perceiver: Perceiver
    worker: Worker
    journal: Journal | None = None
    thermal: HeatPerceiver | None = None
