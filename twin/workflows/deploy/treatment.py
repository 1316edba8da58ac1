"""Run the controller on real devices, and estimate what it did."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.control.devices import Camera, Devices, Laser, LaserState
from twin.control.log import Event, Log, Samples, Trigger
from twin.control.pilot import PlanPilot
from twin.control.tracking import Tracker
from twin.envs.policy_pilot import PolicyPilot
from twin.files.journal import FileJournal
from twin.hardware.clock import punctual
from twin.hardware.relays import Relay
from twin.hardware.ur.arm import UrArm
from twin.planning.plan import Plan
from twin.workflows.pilots import controller_for

_TRIES = 8  # more than in a rehearsal, since a busy machine also makes the gate refuse


class Disarmed:
    """A dry run's laser: the board is watched as ever, but no order to close a contact reaches it."""

    def __init__(self, laser: Laser) -> None:
        self._poll = laser.poll

    def poll(self) -> LaserState:
        return self._poll()

    def enable(self, on: bool) -> None:
        """The contact stays open."""

    def fire(self) -> None:
        """Nothing is triggered."""


class Treatment:
    """The arm must stand at the plan's start. `log` can be asked for however `run` ended."""

    def __init__(
        self,
        job: Job,
        plan: Plan,
        devices: tuple[UrArm, Camera, Relay],
        tracker: Tracker,
        journal: FileJournal,
        live: bool,
    ) -> None:
        self._job, self._journal = job, journal
        self._arm, camera, self._relay = devices
        wired = Devices(self._arm, camera, self._relay if live else Disarmed(self._relay), self._arm)
        self._controller = controller_for(job, plan, wired, tracker, journal if live else None, journal.given, _TRIES)
        if live and isinstance(self._controller.pilot, PolicyPilot):
            self._controller.pilot.announce = journal.announce
        for trigger in journal.earlier:
            self._controller.forecaster.enter(trigger, confirmed=True)
        # Of an earlier run's motion, only the moments of its pulses are known.
        self._motion = [(trigger.time, trigger.joints, trigger.base_from_scan) for trigger in journal.earlier]
        self._events = [Event(self._arm.now(), *event) for event in _resumption(journal)]
        self._halted: str | None = None
        self._dropped = self._retracted = 0
        journal.expect(plan.shots if live else ())

    def run(self) -> None:
        try:
            with punctual():
                self._controller.run(self._each_tick)
        except BaseException as error:
            self.halt(str(error).rstrip(".") or type(error).__name__)
            raise

    def halt(self, reason: str) -> None:
        """Fire no more, back away and stop. It may be called from a signal's handler."""
        self._halted = self._halted or reason
        self._controller.supervisor.halt(self._halted)

    def log(self) -> Log:
        controller, origin = self._controller, self._journal.origin
        triggers = [replace(trigger, time=trigger.time - origin) for trigger in controller.forecaster.triggers]
        motion = _samples([(time - origin, joints, head) for time, joints, head in self._motion])
        pulses = _samples([(one.time, _measured(motion, one), one.base_from_scan) for one in triggers])
        events = [
            replace(event, t=max(event.t - origin, 0.0)) for event in (*self._events, *controller.supervisor.events)
        ]
        stopped = self._halted or self._relay.problem or controller.stopped
        energies = np.full(len(triggers), self._job.scenario.laser.pulse_energy)
        measured = controller.account.measured
        return Log(motion, pulses, energies, tuple(triggers), tuple(events), stopped, estimated=True, measured=measured)

    def _each_tick(self) -> None:
        controller = self._controller
        # Again each tick, since a signal's handler may have cut into one of the supervisor's changes of state.
        if trouble := self._halted or self._arm.trouble:
            self.halt(trouble)
        if len(self._relay.dropped) > self._dropped:
            self._take_back()
        self._journal.write_ahead()
        if not self._motion or controller.reading.time > self._motion[-1][0]:
            self._motion.append(
                (controller.reading.time, controller.reading.joints, controller.head.sighting.base_from_scan)
            )

    def _take_back(self) -> None:
        """Ask again for a pulse that the board let go. If another has left since, it stays on record as given."""
        forecaster, pilot = self._controller.forecaster, self._controller.pilot
        self._dropped = len(self._relay.dropped)
        self._controller.supervisor.refuse("the order reached the relay board too late or too soon")
        if self._relay.dropped[-1] == len(forecaster.triggers) - len(self._journal.earlier) + self._retracted:
            self._retracted += 1
            self._journal.withdraw()
            if (shot := forecaster.retract().shot) is not None and isinstance(pilot, PlanPilot):
                pilot.again(shot)


def _resumption(journal: FileJournal) -> Iterator[tuple[str, str]]:
    if journal.earlier:
        yield "resumed", f"after {len(journal.earlier)} pulses"
    for shot in sorted(journal.doubtful):
        yield "doubtful", f"shot {shot} may have been fired, so it is neither repeated nor counted"


def _samples(rows: list[tuple[float, Floats, Floats]]) -> Samples:
    return Samples(*map(np.array, zip(*rows, strict=True)))


def _measured(motion: Samples, trigger: Trigger) -> Floats:
    """The joints as a pulse left. The readings on both sides of it are better than the forecast."""
    if not len(motion.times) or trigger.time > motion.times[-1]:
        return trigger.joints
    return np.array([np.interp(trigger.time, motion.times, joint) for joint in motion.joints.T])
