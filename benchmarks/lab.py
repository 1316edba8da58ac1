"""A simulated cell to commission: the twin's devices, with a mannequin or a sheet of paper on the couch."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from twin.arrays import Floats
from twin.commissioning.marks import ROWS
from twin.commissioning.survey import STEP
from twin.devices import D405, Devices
from twin.face.face import Face, build_face
from twin.geometry.frames import apply, inverse, pose, poses_along, unit
from twin.geometry.surface import Surface, Target
from twin.planning.reach import choose_start
from twin.robot.placement import lying, robot_of
from twin.settings.cell import Cell
from twin.settings.scenario import Scenario
from twin.sim.camera import SimCamera
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.store.inputs.subjects import subject_of
from twin.truth.values import Truth
from twin.truth.worlds import TruthSpec

AnyCell = TypeVar("AnyCell", bound=Cell)
TYPICAL = TruthSpec("typical")
_PARKED = poses_along(np.array([0, 0.03, 0.12]), -np.eye(3)[2], -np.eye(3)[1])  # `head_from_tool`
_PAPER_HEIGHT = 0.05  # m along the head's z, which leaves the parked tool 70 mm above it
_PAPER_SIDE = 0.3


@dataclass
class Lab:
    """The cell as it was built, and the face on its couch."""

    scenario: Scenario
    face: Face

    @classmethod
    def of(cls, scenario: Scenario) -> "Lab":
        subject = subject_of(scenario.face)
        return cls(scenario, build_face(subject.surface, subject.landmarks, scenario))

    def world(
        self,
        surface: Target | None = None,
        aside: tuple[float, float, float] = (0.01, -0.008, 0.005),
        step: int = STEP,
        truth: TruthSpec = TYPICAL,
        **changes: Any,
    ) -> World:
        """The head, or a `surface` in its place, lies `aside` from where the cell file says. The tool is above it."""
        scenario = self.scenario.changed(**changes)
        base_from_scan = pose(aside) @ lying(scenario, self.face.scan_from_head)
        start = choose_start(scenario, self.face, (self.face.scan_from_head @ _PARKED)[None], base_from_scan)
        true = truth.draw(scenario, scenario.seed)
        world = World(scenario, true, self.face, Scene(robot_of(scenario)), start, base_from_scan, duration=35.0)
        self._fit_camera(world, scenario, surface, step)
        return world

    def connection(
        self, world: World, surface: Target | None = None
    ) -> Callable[[int], AbstractContextManager[Devices]]:
        """What opens that world's devices, for one pixel in so many."""

        def connect(step: int) -> AbstractContextManager[Devices]:
            self._fit_camera(world, self.scenario, surface, step)
            return nullcontext(world.devices)

        return connect

    @property
    def paper(self) -> Surface:
        """A level sheet, in the scan frame."""
        corners = [(x * _PAPER_SIDE / 2, y * _PAPER_SIDE / 2, _PAPER_HEIGHT) for x in (-1, 1) for y in (-1, 1)]
        return Surface(apply(self.face.scan_from_head, np.array(corners)), np.array([(0, 2, 1), (1, 2, 3)]))

    def marks_apart(self, world: World) -> list[float]:
        """The metres between the two marks of each row, as a perfect calliper finds them on the paper."""
        beams = inverse(self.face.scan_from_head) @ np.array([world.scan_from_tool(t) for t in world.laser.times])
        origins, directions = beams[:, :3, 3], beams[:, :3, 2]
        marks = (origins + directions * (_PAPER_HEIGHT - origins[:, 2:]) / directions[:, 2:])[:, :2]
        rows = marks[np.argsort(marks[:, 0])].reshape(len(ROWS), 2, 2)  # they run along the head's y
        return sorted(np.linalg.norm(rows[:, 0] - rows[:, 1], axis=1).tolist())

    def _fit_camera(self, world: World, scenario: Scenario, surface: Target | None, step: int) -> None:
        """The same seed gives it the same repeating error at every step."""
        rng = np.random.default_rng(scenario.seed)
        seen = surface or world.subject
        lens = D405.thinned(step)
        world.camera = SimCamera(scenario, world.truth, seen, world.scan_from_handpiece, world.faults, rng, lens)
        world.camera.step(world.now())


def mismeasured(cell: AnyCell, seed: int = 0) -> AnyCell:
    """With each mount 5 mm and 2° off, as a ruler and a drawing would leave it."""
    tables = cell.model_dump()
    rng = np.random.default_rng(seed)
    for table, key in (("camera", "flange_from_camera"), ("tool", "flange_from_tool")):
        way, axis = unit(rng.normal(size=(2, 3)))
        tables[table][key] = (np.array(tables[table][key]) @ pose(0.005 * way, np.radians(2) * axis)).tolist()
    return cell.model_validate(tables)


def errors_of(found: Cell, built: Cell, truth: Truth) -> dict[str, float]:
    """How far each figure of a calibrated cell file is from the truth of the cell that was `built`."""
    camera = inverse(truth.flange_from_camera(built)) @ np.array(found.camera.flange_from_camera)
    nozzle = inverse(np.array(built.tool.flange_from_tool, float)) @ np.array(found.tool.flange_from_tool)
    return {
        "camera, mm": _millimetres(camera),
        "camera, °": _degrees((np.trace(camera[:3, :3]) - 1) / 2),
        "nozzle, mm": _millimetres(nozzle),
        "nozzle, °": _degrees(nozzle[2, 2]),
        "scale, %": 100 * abs(found.camera.depth_scale - truth.camera.depth_scale),
        "noise, %": 100 * abs(found.camera.noise / truth.camera.noise - 1),
        "stamp, ms": 1000 * abs(found.camera.stamp_error - truth.camera.stamp_error),
        "latency, ms": 1000 * abs(found.camera.latency - truth.camera.latency),
        "arm, ms": 1000 * abs(found.arm.servo_lag - truth.arm.dead_time - truth.arm.lag),
    }


def _millimetres(moved: Floats) -> float:
    return 1000 * float(np.linalg.norm(moved[:3, 3]))


def _degrees(cosine: float) -> float:
    return float(np.degrees(np.arccos(min(cosine, 1))))
