"""The light and the heat that a run's pulses gave, worked out again from its folder."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from twin.arrays import Floats
from twin.assessment.fields import stored_warming
from twin.dosing.fluence import Exposure, Pulses, expose
from twin.dosing.temperature import History
from twin.face.face import Face
from twin.face.regions.region import Skin
from twin.geometry.frames import inverse, pose
from twin.robot.kinematics import Kinematics
from twin.robot.placement import robot_of
from twin.settings.cell import Cell
from twin.store.run.columns import HEAD, JOINTS
from twin.store.run.folder import StoredRun
from twin.store.run.tables import RunTable


@dataclass(frozen=True, eq=False)
class StoredLight:
    """A run's pulses, the cell that gave them and the face that they fell on, with `base_from_scan` at each."""

    face: Face
    pulses: Pulses
    cell: Cell
    heads: Floats

    @classmethod
    def of(cls, stored: StoredRun, shots: RunTable) -> "StoredLight":
        spots = shots.block("x", "y", "z")
        heads = np.reshape([pose(head[:3], head[3:]) for head in shots.block(*HEAD)], (-1, 4, 4))
        poses = inverse(heads) @ _tool_poses(stored, shots)
        # On a face that has changed shape, a spot is stored where its skin lies on the scan. The beam moves with it.
        beams = poses[:, :3, 2]
        ranges = np.vecdot(spots - poses[:, :3, 3], beams)
        landed = np.isfinite(ranges)
        poses[landed, :3, 3] = (spots - ranges[:, None] * beams)[landed]
        pulses = Pulses(shots.column("t"), shots.column("energy"), poses, spots)
        return cls(stored.job.face, pulses, stored.job.scenario, heads)

    def on(self, skin: Skin) -> Exposure:
        return expose(skin, self.pulses, self.cell.laser, self.face.shielded)


class StoredHeat:
    """The heat of a run's pulses on some samples, which is worked out only when it is asked for."""

    def __init__(self, stored: StoredRun, samples: Skin, pulses: Pulses) -> None:
        believed = replace(stored.job, skill=None, path=None)
        self._warming = partial(stored_warming, believed, stored.report, samples, pulses)

    @cached_property
    def history(self) -> History:
        return History(self._warming())

    @cached_property
    def doses(self) -> Floats:
        return self._warming().thermal_doses()


def _tool_poses(stored: StoredRun, shots: RunTable) -> Floats:
    """(n, 4, 4) `base_from_tool`, with the true beam where the folder knows it, and otherwise the believed one."""
    flange_from_tool = np.array(stored.report.get("truth", stored.report)["flange_from_tool"], float)
    kinematics = Kinematics(robot_of(stored.job.scenario), flange_from_tool)
    return kinematics.forward_many(shots.block(*JOINTS))
