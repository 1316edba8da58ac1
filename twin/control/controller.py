"""The one control loop, for rehearsal, the environments and the real cell."""

import math
from collections.abc import Callable

from twin.arrays import Floats
from twin.control.arm_history import ArmHistory
from twin.control.devices import Devices
from twin.control.forecast import Forecaster
from twin.control.guards import Situation
from twin.control.log import Event, Journal
from twin.control.lookout import Lookout
from twin.control.pilot import Pilot
from twin.control.servo import Servo
from twin.control.supervisor import State, Supervisor
from twin.control.tracking import Tracker
from twin.face.face import Face
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario

_RETREAT = 0.6  # seconds that the loop goes on after a fault, to back the tool away
_SETTLE = 0.1


class Controller:
    """The arm must stand at the pilot's first pose, and the head near `base_from_scan`."""

    def __init__(
        self,
        scenario: Scenario,
        face: Face,
        devices: Devices,
        tracker: Tracker,
        pilot: Pilot,
        base_from_scan: Floats,
        journal: Journal | None = None,
    ) -> None:
        self._scenario, self._devices, self._journal, self.pilot = scenario, devices, journal, pilot
        kinematics = kinematics_of(scenario)
        self.dt = 1 / kinematics.robot.rate
        self.reading = devices.arm.read()
        self._arm = ArmHistory(self.reading, kinematics.robot.rate)
        self.supervisor = Supervisor(scenario)
        self.lookout = Lookout(tracker, face, kinematics, base_from_scan)
        self.forecaster = Forecaster(scenario, face, kinematics, self.lookout.sighting)
        self._servo = Servo(scenario, kinematics, self.reading.joints, base_from_scan)
        self._last_tick, self._treating = devices.clock.now(), False

    @property
    def stopped(self) -> str | None:
        """The fault that ended the run, if one did."""
        return self.supervisor.reason if self.supervisor.state is State.FAULT else None

    def measured(self, ago: float) -> Floats:
        """The best estimate of `scan_from_tool` that many seconds ago. A stale reading is carried on only briefly."""
        ahead = min(self._devices.clock.now() - ago - self.reading.time, self._scenario.arm.max_age)
        return self.forecaster.measured(self.reading.joints + ahead * self.reading.speeds)

    def run(self, each_tick: Callable[[], None] = lambda: None) -> None:
        """To the pilot's end or a fault. However it ends, the laser is disabled and the arm is stopped."""
        try:
            while not self.pilot.finished and not self.stopped:
                self.tick()
                each_tick()
            for _ in range(round((_RETREAT if self.stopped else _SETTLE) / self.dt)):
                self.tick()
                each_tick()
        finally:
            self._devices.laser.enable(False)
            self._devices.arm.stop()

    def tick(self) -> None:
        """Sense, decide, fire if all says yes, move, and wait for the next tick."""
        situation = self._sense()
        state = self.supervisor.observe(situation, self.pilot.over_skin)
        self._devices.laser.enable(state is State.TREATING)
        if state is State.TREATING and self._servo.in_place:
            self._offer(situation.now)
        if not situation.tick_gap <= self._scenario.arm.max_age:
            self.pilot.halt()
            self._servo.halt()
        self._move(state)
        was_treating, self._treating = self._treating, self.supervisor.state is State.TREATING
        if was_treating and not self._treating:
            self._note_cut_pulse(situation.now)
        self._devices.clock.wait()

    def _sense(self) -> Situation:
        devices, lookout = self._devices, self.lookout
        self.reading = devices.arm.read()
        sane = math.isfinite(self.reading.joints.dot(self.reading.speeds))
        if sane:
            self._arm.note(self.reading)
        if frame := devices.camera.poll():
            lookout.look(frame, self._arm)
            if lookout.sighting.time == frame.time:
                self.forecaster.see(lookout.sighting)
                self._servo.follow(lookout.sighting.base_from_scan)
        laser, now = devices.laser.poll(), devices.clock.now()
        gap, self._last_tick = now - self._last_tick, now
        return Situation(
            now,
            gap,
            now - self.reading.time if sane else math.inf,
            self.reading.stopped,
            now - lookout.frame.time if lookout.frame else math.inf,
            lookout.frozen,
            lookout.doubt,
            lookout.shift,
            tuple(lookout.slips),
            *laser,
        )

    def _offer(self, now: float) -> None:
        """The only way to the laser's trigger."""
        laser, forecaster, arm = self._scenario.laser, self.forecaster, self._arm
        wish = self.pilot.wish(
            lambda ticks: forecaster.scan_from_tool(arm, now + laser.delay + ticks * self.dt),
            forecaster.since_last(now) >= laser.least_gap,
        )
        if wish is None:
            return
        forecast, trigger = forecaster.forecast(wish, arm, now)
        refusal = self.supervisor.refuse(wish.miss) if wish.miss else self.supervisor.refusal(forecast)
        if refusal is None:
            if self._journal:
                self._journal.write(trigger)
            # The forecast holds for this moment only, and a disk or the machine can stall.
            if (late := self._devices.clock.now() - now) <= self._scenario.laser.max_lateness:
                self._devices.laser.fire()
                trigger.time, trigger.joints = trigger.time + late, arm.ahead(trigger.time + late)
                forecaster.enter(trigger)
            else:
                refusal = self.supervisor.refuse("deciding and recording the pulse took too long")
                if self._journal:
                    self._journal.withdraw()
        self.pilot.answer(refusal is None)

    def _note_cut_pulse(self, now: float) -> None:
        """The enable contact has just opened. Nothing can tell whether a pulse that was on its way still left."""
        laser, triggers = self._scenario.laser, self.forecaster.triggers
        if triggers and now < triggers[-1].time + laser.delay_jitter:
            detail = "the laser was disabled as this pulse was due. It may not have left, and is not repeated"
            self.supervisor.events.append(Event(triggers[-1].time - laser.delay, "doubtful", detail))

    def _move(self, state: State) -> None:
        going = state in (State.READY, State.TREATING) and self._servo.in_place
        pace = min(self.reading.scaling, 1.0) if going and self.reading.scaling > 0 else 0.0
        scan_from_tool = self.pilot.advance(pace, self._servo.base_from_scan)
        target = self._servo.step(scan_from_tool, backing_away=state in (State.PAUSED, State.FAULT))
        if self._servo.blocked and not self._servo.lifted:  # one that cannot back away any farther only waits
            self.supervisor.halt(self._servo.blocked)
            self._devices.laser.enable(False)
        self._devices.arm.servo(target)
