from dataclasses import dataclass

import numpy as np
import pytest

from twin.control.devices import D405
from twin.face.face import build_face
from twin.files.subjects import subject_of
from twin.geometry.frames import pose, poses_along, unit
from twin.hardware.commissioning.survey import STEP
from twin.planning.reach import choose_start
from twin.robot.placement import lying, robot_of
from twin.settings.scenario import Scenario
from twin.sim.camera import SimCamera
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.truth.worlds import TruthSpec

IDEAL = TruthSpec("ideal")
REGIONS = ["forehead", "cheek_left", "cheek_right", "chin"]


@dataclass
class Lab:
    """The true cell, with a face on its couch."""

    scenario: Scenario
    face: object

    def world(self, surface=None, aside=(0.01, -0.008, 0.005), step=STEP, truth=IDEAL, **changes):
        """The head lies `aside` from where the cell file says, and the tool is parked above it."""
        scenario = self.scenario.changed(**changes)
        base_from_scan = pose(aside) @ lying(scenario, self.face.scan_from_head)
        parked = self.face.scan_from_head @ poses_along(np.array([0, 0.03, 0.12]), -np.eye(3)[2], -np.eye(3)[1])
        start = choose_start(scenario, self.face, parked[None], base_from_scan)
        true = truth.draw(scenario, scenario.seed)
        world = World(scenario, true, self.face, Scene(robot_of(scenario)), start, base_from_scan, duration=35.0)
        rng, seen = np.random.default_rng(scenario.seed), surface or self.face.shielded
        world.camera = SimCamera(scenario, true, seen, world.scan_from_handpiece, world.faults, rng, D405.thinned(step))
        return world


@pytest.fixture(scope="session")
def lab_with(shared_face):
    def build(name):
        scenario = Scenario().changed(face=shared_face(name), treatment={"regions": REGIONS})
        subject = subject_of(scenario.face)
        return Lab(scenario, build_face(subject.surface, subject.landmarks, scenario))

    return build


@pytest.fixture(scope="session")
def lab(lab_with):
    return lab_with("perry_smith")


@pytest.fixture(scope="session")
def mismeasured():
    """mismeasured(cell, seed): the cell with each mount 5 mm and 2° off, as a ruler and a drawing would leave it."""

    def change(cell, seed=0):
        tables, rng = cell.model_dump(), np.random.default_rng(seed)
        for table, key in (("camera", "flange_from_camera"), ("tool", "flange_from_tool")):
            way, axis = unit(rng.normal(size=(2, 3)))
            tables[table][key] = (np.array(tables[table][key]) @ pose(0.005 * way, np.radians(2) * axis)).tolist()
        return cell.model_validate(tables)

    return change


@pytest.fixture(scope="session")
def errors():
    """errors(found, true): the camera's mm and degrees, then the aperture's mm and the beam's degrees."""

    def measure(found, true):
        camera = np.linalg.solve(true.camera.flange_from_camera, found.camera.flange_from_camera)
        tool = np.linalg.solve(true.tool.flange_from_tool, found.tool.flange_from_tool)
        turn, tilt = np.degrees(np.arccos(np.minimum([(np.trace(camera) - 2) / 2, tool[2, 2]], 1)))
        return np.array([1e3 * np.linalg.norm(camera[:3, 3]), turn, 1e3 * np.linalg.norm(tool[:3, 3]), tilt])

    return measure
