"""Find the head, replan, rehearse again, ask, and only then move."""

from collections.abc import Sequence
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.control.wiring import Wiring
from twin.deploy import head_finder
from twin.deploy.account import History
from twin.deploy.beside.perceiving import PerceptionBeside
from twin.deploy.beside.warmth import HeatBeside
from twin.deploy.beside.working import WorkBeside
from twin.deploy.flight import Recorder, Start
from twin.deploy.history.person import Person
from twin.deploy.history.recent import as_triggers
from twin.deploy.record import Record
from twin.deploy.tick import News, Tick
from twin.deploy.treatment import CellController, Sitting, Wires
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, pose
from twin.hardware.clock import punctual
from twin.hardware.connect import open_arm, open_camera, open_laser
from twin.hardware.relays import Relay
from twin.hardware.ur.arm import UrArm
from twin.hardware.ur.move import check_way, way_through
from twin.log import Log, Trigger
from twin.perception.pipeline import Perception
from twin.planning.given.follow import follow
from twin.planning.path.transit import APPROACH
from twin.planning.plan import Infeasible, Leg, Plan
from twin.planning.planner import schedule
from twin.planning.replanner import planned_shots
from twin.robot.clearance import FAR, clearances
from twin.robot.placement import kinematics_of, lying
from twin.settings.cell_file import CellFile
from twin.workflows.rehearse import rehearse_again
from twin.workflows.watching.onlooker import Onlooker

_STILL = 0.01  # metres that the face may move between being found and the arm's first move


class NotStarted(Exception):
    """The treatment was called off before its first pulse. The message says why."""


class Operator(Protocol):
    """The person at the cell, who is told what happens and confirms a live run."""

    def tell(self, news: str) -> None: ...

    def agrees(self, rehearsal: Run, given: int) -> bool:
        """Asked before a live run moves. `given` of the pulses at the laser's energy are in the record already."""


class Request(NamedTuple):
    """What was asked for. `rehearsal` is the run's folder, and `frames` whether the recording keeps the images.

    A live run, and no other, has a `person`.
    """

    rehearsal: Path
    cell: CellFile
    person: Person | None
    frames: bool


class Deployment:
    """One run of `twin deploy`, from finding the head to writing the record."""

    def __init__(self, job: Job, legs: Sequence[Leg], request: Request, operator: Operator) -> None:
        self._job = job
        self._legs = legs
        self._request = request
        self._cell = request.cell
        self._live = request.person is not None
        self._operator = operator
        self._finder = head_finder.HeadFinder(job.face, job.scenario)
        self._kinematics = kinematics_of(job.scenario)
        self._is_treating = False
        self._interruption: str | None = None

    def interrupt(self, reason: str) -> None:
        """For a signal's handler. A treatment backs away at its next tick and is recorded; any earlier stage ends."""
        if not self._is_treating:
            raise NotStarted(f"{reason}.")
        self._interruption = self._interruption or reason

    def run(self, record: Record, onlooker: Onlooker) -> Run:
        """However it ends, the laser is off and the arm is stopped."""
        with (
            closing(record),
            closing(PerceptionBeside()) as perception,
            closing(WorkBeside()) as worker,
            closing(HeatBeside()) if self._cell.thermal.enabled else nullcontext() as heat,
            closing(Recorder()) as recorder,
            open_laser(self._cell) as relay,
            open_arm(self._cell) as arm,
        ):
            plan, way_in = self._prepare(arm, relay, record)
            job = self._job
            perception.start(
                self._cell, partial(Perception.real, job.scenario, job.face, plan.base_from_scan, self._live)
            )
            if heat:
                heat.start(self._cell.thermal_source, job.scenario, job.face)
            journal = record.begin()
            history = History(tuple(journal.earlier), tuple(sorted(journal.doubtful)), self._recent(record, plan))
            start = Start(plan, *history[:2], self._live, relay.answers, self._request.frames, history.recent, way_in)
            path = record.new_flight(self._request.rehearsal, self._cell)
            recorder.begin(path, start)
            self._operator.tell(self._of_recording(path, recorder))

            def news() -> News:
                trouble = arm.trouble or relay.problem or perception.trouble or worker.trouble
                return News(self._interruption or trouble, arm.busy)

            def keep(tick: Tick) -> None:
                recorder.add(tick)
                onlooker.add(tick.state, tick.reason)
                if self._live and tick.laser and tick.laser.may_have_fired_unasked:
                    journal.note_stuck()

            wiring = Wiring(arm, relay, arm, arm.dt, perception, worker, journal, heat)
            sitting = Sitting(job, plan, history, self._live, way_in)
            treatment = CellController(sitting, Wires(wiring, news, relay.answers), keep)
            self._operator.tell(f"Moving, {'LIVE' if self._live else 'as a dry run'}. Ctrl-C stops.")
            onlooker.begin(len(plan.shots), treatment.triggers)
            self._is_treating = True
            try:
                with punctual():
                    journal.begin()
                    treatment.run()
            finally:
                onlooker.end("the report is being written")
                recorder.close()
                run = self._judged(plan, treatment.log(journal.origin))
                record.finish(run, self._of_recording(path, recorder))
            if recorder.problem:
                self._operator.tell(self._of_recording(path, recorder))
        return run

    def _recent(self, record: Record, plan: Plan) -> tuple[Trigger, ...]:
        """Enter a live record in its person's history, and return the pulses that they have had of late."""
        person = self._request.person
        if person is None:
            return ()
        record.enter_in(person.history, person.facts, person.likeness)
        return as_triggers(person.recent, self._job, plan, person.likeness)

    def _judged(self, plan: Plan, log: Log) -> Run:
        return Run.judged("deployment" if self._live else "dry run", self._job, plan.base_from_scan, plan, log)

    def _of_recording(self, path: Path, recorder: Recorder) -> str:
        if self._request.frames:
            words = f"The recording, {path.name}, keeps the frames, which show the face. --no-frames leaves them out."
        else:
            words = f"The recording, {path.name}, keeps no frames. The record still holds the scan of the face."
        return f"{words} It is incomplete: {recorder.problem}. Check the disk." if recorder.problem else words

    def _prepare(self, arm: UrArm, relay: Relay, record: Record) -> tuple[Plan, Plan]:
        """The plan for where the head lies, and the way to its start."""
        earlier = record.journal.earlier if record.journal else []
        placed = lying(self._job.scenario, self._job.face.scan_from_head)
        found = self._find(arm, [*(trigger.base_from_scan for trigger in earlier[-1:]), placed])
        self._operator.tell(
            f"Found the face, {self._apart(found, placed) * 1e3:.0f} mm off its place. Rehearsing there."
        )
        plan = self._replan(found, arm.read().joints)
        rehearsal = rehearse_again(self._job, plan)
        if not rehearsal.passed:
            raise NotStarted(f"the rehearsal fails on this cell, where the head lies. {' '.join(rehearsal.reasons)}")
        numbers = planned_shots(record.journal.given, plan) if record.journal else ()
        given = sum(self._job.may_fire_on(plan.shots[number].region) for number in numbers)
        if self._live and not self._operator.agrees(rehearsal, given):
            raise NotStarted("the treatment was not confirmed.")
        if (moved := self._apart(self._find(arm, [found]), found)) > _STILL:
            raise NotStarted(f"the head has moved {moved * 1e3:.0f} mm since it was found. Steady it, and start again.")
        state = relay.poll()
        if state.may_have_fired_unasked and record.journal:  # it may have stuck as the last sitting died
            record.journal.note_stuck()
        if state.stray is not None:
            raise InputError("the laser has fired unasked, so its interlock was opened. Check its foot switch's line.")
        if state.stuck or not state.connected:
            raise InputError(f"the relay board: {relay.problem or 'its trigger contact is stuck. Replace the relay'}.")
        return plan, self._way(arm.read().joints, plan)

    def _find(self, arm: UrArm, expected: list[Floats]) -> Floats:
        with open_camera(self._cell, head_finder.STEP) as camera:
            still = head_finder.still_frame(camera, arm)
        if arm.trouble:
            raise InputError(f"the robot at {self._cell.robot.host}: {arm.trouble}.")
        return self._finder.find(still, self._kinematics.forward(arm.read().joints), expected)

    def _apart(self, one: Floats, other: Floats) -> float:
        landmarks = self._job.face.landmarks.points
        return float(np.linalg.norm(apply(one, landmarks) - apply(other, landmarks), axis=1).max())

    def _replan(self, base_from_scan: Floats, near: Floats) -> Plan:
        try:
            if self._job.path is not None:
                return follow(self._job.path, self._job.face, self._job.scenario, base_from_scan, near)
            return schedule(self._legs, self._job.face, self._job.scenario, base_from_scan, near)
        except Infeasible as error:
            raise NotStarted(f"there is no plan from the arm's present posture. {error}") from None

    def _way(self, start: Floats, plan: Plan) -> Plan:
        """A tool that was left close to the skin first backs away along its beam."""
        scenario = self._job.scenario
        face = self._job.face
        stops = [start, plan.joints[0]]
        if clearances(scenario, face, start[None], plan.base_from_scan).least["head"] < FAR:
            raised = self._kinematics.inverse(self._kinematics.forward(start) @ pose((0, 0, -APPROACH)), start)
            if raised is not None:
                stops.insert(1, raised)
        way = way_through(scenario, stops)
        check_way(scenario, way, face, plan.base_from_scan)
        poses = inverse(plan.base_from_scan) @ self._kinematics.forward_many(way)
        return Plan.through(poses, plan.dt, plan.base_from_scan)
