"""The track of a path that is to be run as it was given."""

from collections.abc import Collection
from dataclasses import replace

from twin.control.replanning import Posture, ReplanningTrack
from twin.control.segment import Predict
from twin.log import Wish
from twin.planning.plan import Plan
from twin.settings.cell import Cell

_LATEST = 0.02  # s that a pulse waits for the laser. At the full rate there is no slack, so every later one waits too


class OnTime(ReplanningTrack):
    """Asks once for each pulse, so that it leaves at its time. It never goes back for one that is refused."""

    def __init__(self, plan: Plan, cell: Cell, given: Collection[int]) -> None:
        triggers = [replace(shot, time=shot.time - cell.laser.delay) for shot in plan.shots]
        super().__init__(plan.between(0, len(plan.poses) - 1, triggers), Posture(cell), aimed=False, given=given)

    def wish(self, predict: Predict, recharged: bool) -> Wish | None:
        wish = super().wish(predict, recharged=True) and self.coming
        if wish is None or recharged:
            return wish
        return wish._replace(miss="too soon after the last pulse") if self.until_trigger < -_LATEST else None
