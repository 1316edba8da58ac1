"""Put the twin of a rehearsed run behind the real devices' protocols."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.dosing.limits import with_dark_skin_spared
from twin.errors import InputError
from twin.face.face import build_face
from twin.face.skin.looking import look
from twin.geometry.frames import apply, pose
from twin.hardware.clock import punctual
from twin.hardware.relays import LATCHING
from twin.planning.plan import Infeasible
from twin.planning.reach import choose_start
from twin.robot.placement import lying, robot_of
from twin.settings.cell import Cell
from twin.settings.cell_file import Board, CellFile
from twin.settings.scenario import FaceSettings, HeadSettings
from twin.sim.emulators.boards import SENSOR_RANGE
from twin.sim.emulators.cell import EmulatedCell, Fault
from twin.sim.scene import Scene
from twin.sim.world import World
from twin.store.inputs.subjects import subject_of
from twin.store.run.folder import StoredRun
from twin.truth.values import Truth

_PARKED = pose((0, 0.03, 0.14)) @ pose(rotation_vector=np.pi * np.array([1, -1, 0]) / 2**0.5)  # `head_from_tool`
_ASIDE = np.array([0.008, 0.008, 0.004])  # the most metres by which the head lies off, on each axis
_ASKEW = math.radians(3)  # and the most by which it is turned
# What a desktop kernel needs. The rehearsal's own values stand where they are larger.
_SLACK = {"arm": {"max_age": 0.04}, "camera": {"patience": 1.5}, "laser": {"max_lateness": 0.006}}


@dataclass(frozen=True, eq=False)
class Emulation:
    """A running emulator. `cell` is how a client reaches it, and holds what the rehearsal believed, not the truth."""

    job: Job
    truth: Truth
    base_from_scan: Floats
    cell: CellFile
    devices: EmulatedCell

    def serve(self, wanted: Callable[[], bool]) -> None:
        sys.setswitchinterval(0.0005)  # the relay board's thread must not wait long for the GIL
        while wanted():
            self.devices.tick()

    def judged(self) -> Run:
        return Run.judged("emulation", self.job, self.base_from_scan, None, self.devices.log(), self.truth)


def present(job: Job, head: HeadSettings, seed: int, face: FaceSettings | None = None) -> Job:
    """The job as the emulator plays it: with its own head motion and seed, and perhaps another `face` on the couch."""
    scenario = job.scenario.model_copy(update={"head": head, "seed": seed, "fault": ()})
    if face is None:
        return replace(job, scenario=scenario)
    subject = subject_of(face)
    scenario = scenario.model_copy(update={"keep_out": subject.keep_outs, "region": {}, "face": face})
    seen = with_dark_skin_spared(subject.seen or look(subject.surface, subject.landmarks), scenario)
    other = build_face(subject.surface, subject.landmarks, scenario, seen)
    other = replace(other, notes=subject.notes + other.notes)
    return Job(scenario, other, job.skill, subject.confirmed, path=job.path)


@contextmanager
def emulation(
    stored: StoredRun, job: Job, truth: Truth, host: str, board: Board = "deadman", faults: Sequence[Fault] = ()
) -> Iterator[Emulation]:
    """The arm is parked above the face, and the head lies a little off where it was rehearsed."""
    scenario = job.scenario
    if board in LATCHING and scenario.laser.is_paced:
        raise InputError(f"--relay {board}: cannot see a pulse, as a {scenario.laser.mode} laser needs. Leave it out.")
    base_from_scan = _misplaced(job)
    with closing(Scene(robot_of(scenario))) as scene:
        duration = max(stored.report["treatment_time"], 1.0)
        world = World(scenario, truth, job.face, scene, _parked(stored), base_from_scan, duration)
        with punctual(), closing(EmulatedCell(host, scenario, world, board, faults)) as devices:
            yield Emulation(job, truth, base_from_scan, _cell_of(scenario, host, board, devices), devices)


def _misplaced(job: Job) -> Floats:
    shift, turn = np.random.default_rng([job.scenario.seed, 1]).uniform(-1, 1, (2, 3))
    straight = lying(job.scenario, job.face.scan_from_head)
    centre = apply(straight, job.face.centre)
    return pose(centre + _ASIDE * shift, _ASKEW * turn) @ pose(-centre) @ straight


def _parked(stored: StoredRun) -> Floats:
    scenario = stored.job.scenario
    face = stored.job.face
    poses = np.vstack([(face.scan_from_head @ _PARKED)[None], *(leg.poses for leg in stored.legs)])
    try:
        return choose_start(scenario, face, poses, lying(scenario, face.scan_from_head))
    except Infeasible as error:
        raise InputError(f"the arm cannot be parked above this face. {error}") from None


def _cell_of(equipment: Cell, host: str, board: Board, devices: EmulatedCell) -> CellFile:
    tables = equipment.model_dump(include=set(Cell.model_fields))
    for table, least in _SLACK.items():
        tables[table] |= {key: max(value, tables[table][key]) for key, value in least.items()}
    if board in LATCHING:
        tables["laser"]["sensor"] = "none"
    is_photodiode = tables["laser"]["sensor"] == "photodiode"
    tables["laser"]["sensor_range"] = SENSOR_RANGE * equipment.laser.pulse_energy if is_photodiode else None
    relay = {"board": board, "port": devices.relay.port, "allow_latching": board in LATCHING}
    links: dict[str, Any] = {"robot": {"host": host}, "depth": {"stream": devices.depth.address}, "relay": relay}
    links["thermal_source"] = {"stream": devices.thermal and devices.thermal.address}
    return CellFile.model_validate(tables | links)
