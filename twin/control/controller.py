"""The one control loop, for rehearsal, the environments and the real cell."""

import math
from collections.abc import Callable, Iterable

from twin.arrays import Floats
from twin.control.arm_on_path import ArmOnPath
from twin.control.desk import Desk
from twin.control.executor import Executor
from twin.control.firing import Firing
from twin.control.heat_link import HeatLink
from twin.control.segment import Outlook, Segment
from twin.control.servo import Servo
from twin.control.wiring import Wiring
from twin.errors import InputError
from twin.face.face import Face
from twin.log import Log
from twin.perception.arm_history import ArmHistory
from twin.perception.estimate import Estimate, Motion
from twin.robot.placement import kinematics_of
from twin.safety.forecast import Forecaster
from twin.safety.guards import Situation
from twin.safety.skin_hold import SkinHold
from twin.safety.supervisor import State, Supervisor
from twin.settings.scenario import Scenario

_RETREAT = 0.6  # seconds that the loop goes on after a fault, to back the tool away
_SETTLE = 0.05  # seconds that it goes on after the last segment, for the arm to arrive
_NOTICE = 0.012  # seconds that perception needs, to be told and to answer
_CATCH_UP = 0.03  # seconds by which the arm may be later than its measured response explains


class Controller:
    """The loop that moves, senses, asks the supervisor and fires, along a queue of segments.

    The arm must stand at the first segment's pose, and the head near `base_from_scan`.
    """

    def __init__(
        self, scenario: Scenario, face: Face, wiring: Wiring, segments: Iterable[Segment], base_from_scan: Floats
    ) -> None:
        segments = list(segments)
        if scenario.laser.is_paced and not all(segment.keeps_time for segment in segments):
            raise InputError(
                f"laser.mode is {scenario.laser.mode}, so the laser's own clock times its pulses. Only planned firing "
                "can keep time with that: a policy, fixed-rate firing and a path that is run as given need single_shot."
            )
        self._scenario = scenario
        self._wiring = wiring
        self._kinematics = kinematics_of(scenario)
        self.dt = wiring.dt
        self.executor = Executor(segments)
        self.reading = wiring.arm.read()
        self.estimate = Estimate.before_any_frame(scenario, base_from_scan)
        self.supervisor = Supervisor(scenario, self.dt)
        self.forecaster = Forecaster(scenario, face, self._kinematics, self.estimate.sighting)
        self._on_path = ArmOnPath(self.reading, self.dt) if scenario.laser.is_paced else None
        self._arm = self._on_path or ArmHistory(self.reading)
        self._skin = SkinHold(face)
        self._desk = Desk(wiring.worker)
        self._servo = Servo(scenario, self._kinematics, self.dt, face, self.reading.joints, base_from_scan)
        self._firing = Firing(scenario.laser, wiring, self.supervisor, self.forecaster)
        self._notice = scenario.laser.notice
        self._latest_end = scenario.laser.latest_end
        self._heat = self.forecaster.heat and HeatLink(scenario, self.forecaster.heat, wiring.thermal)
        self._now = wiring.clock.now()

    @property
    def stopped(self) -> str | None:
        """The fault that ended the run, if one did."""
        return self.supervisor.reason if self.supervisor.state is State.FAULT else None

    @property
    def account(self) -> Log:
        """What the controller has to say of the run so far: its triggers, its events and what it measured."""
        return Log(
            triggers=tuple(self.forecaster.triggers),
            events=tuple(self.supervisor.events),
            stopped=self.stopped,
            measured=(self._heat.measured if self._heat else {}) | self.estimate.measured | self._firing.measured,
            warnings=self.estimate.warnings + (self._heat.warnings if self._heat else ()),
            difference=difference.in_scan if (difference := self.forecaster.difference) else None,
        )

    @property
    def outlook(self) -> Outlook:
        servo = self._servo
        blocked = None if servo.lifted else servo.blocked  # one that cannot back away any farther only waits
        arm = self.reading, servo.joints, servo.base_from_scan, blocked
        return Outlook(self._now, *arm, self.supervisor, self.forecaster, self._measured, self._desk)

    def run(self, each_tick: Callable[[], None] = lambda: None) -> None:
        """To the last segment's end or a fault. However it ends, the laser is disabled and the arm is stopped."""
        try:
            while not self.executor.finished and not self.stopped:
                self.tick()
                each_tick()
            for _ in range(round((_RETREAT if self.stopped else _SETTLE) / self.dt)):
                self.tick()
                each_tick()
        finally:
            self._wiring.laser.enable(False)
            self._wiring.arm.stop()

    def tick(self) -> None:
        """Send the arm its target, wait for the next tick, sense, and fire if all says yes."""
        supervisor = self.supervisor
        laser = self._wiring.laser
        was_treating = supervisor.state is State.TREATING
        self._move()
        self._wiring.clock.wait()
        situation = self._sense()
        segment = self.executor.current
        is_treating = supervisor.observe(situation, segment.over_skin) is State.TREATING
        laser.enable(is_treating)
        if is_treating and self._in_place:
            self._firing.offer(segment, self._arm, self._skin, self._now)
        if not situation.tick_gap <= supervisor.limits.longest_tick:
            segment.halt()
            self._servo.halt()
        if self._heat:
            self._heat.tick(self.forecaster, supervisor, self.reading, self._now)
        self.executor.review(self.outlook)
        self._firing.expect(self.executor.current.coming)
        if (was_treating or is_treating) and supervisor.state is not State.TREATING:
            laser.enable(False)
            self._firing.note_disabled(self._now)

    def _move(self) -> None:
        servo = self._servo
        state = self.supervisor.state
        segment = self.executor.current
        going = state in (State.READY, State.TREATING) and self._in_place
        scan_from_tool = segment.advance(self._pace(segment) if going else 0.0, servo.base_from_scan, servo.trailing)
        scan_from_tool = self.forecaster.over_living_face(scan_from_tool)
        self._wiring.arm.servo(servo.step(scan_from_tool, backing_away=state in (State.PAUSED, State.FAULT)))

    def _sense(self) -> Situation:
        wiring = self._wiring
        reading = self.reading = wiring.arm.read()
        watches = self.executor.current.watched
        is_finite = math.isfinite(reading.joints.dot(reading.speeds))
        if is_finite:
            self._arm.note(reading)
        motion = Motion(self._arm.newest, self._now, self._servo.target, self._servo.tip, watches, self._is_eager)
        for estimate in wiring.perceiver.exchange(motion):
            self._take(estimate)
        estimate = self.estimate
        watched = self._skin.watched if watches else SkinHold.UNWATCHED
        laser = wiring.laser.poll()
        now = wiring.clock.now()
        gap = now - self._now
        self._now = now
        if self._on_path:
            self._on_path.sent(self._servo.joints, now + self._servo.trailing * self.dt)
        for receipt in laser.receipts:
            self._firing.settle(receipt, self._arm, self.executor, now)
        return Situation(
            now=now,
            tick_gap=gap,
            arm_age=now - reading.time if is_finite else math.inf,
            arm_stopped=reading.stopped,
            frame_age=now - estimate.exposed,
            frame_frozen=estimate.frozen,
            doubt=estimate.doubt,
            head_shift=estimate.shift,
            slips=estimate.slips,
            laser_connected=laser.connected,
            laser_stuck=laser.stuck,
            laser_ready=laser.ready,
            latency=estimate.latency,
            eyewear=watched.eyewear,
            skin=watched.skin,
            opening=watched.opening,
            silence=now - estimate.arrived,
            scaling=reading.scaling,
            disk_wait=wiring.journal.waited() if wiring.journal else 0.0,
            work_wait=self._desk.collect(now),
            laser_stray=laser.stray is not None,
            pulses=self._firing.pulses,
        )

    @property
    def _is_eager(self) -> bool:
        """Whether the newest frame is needed: round a pulse, while the head moves, or as the last grows old."""
        if self.executor.current.until_trigger <= self._notice + _NOTICE or self.estimate.shift > 0:
            return True
        is_on_its_way = self._now - self._firing.last_sent < self._latest_end
        return is_on_its_way or self._now - self.estimate.exposed > self.supervisor.limits.frame_age - 2 * _NOTICE

    def _take(self, estimate: Estimate) -> None:
        if estimate.sighting.time > self.estimate.sighting.time:
            self.forecaster.see(estimate.sighting)
            self._servo.follow(estimate.sighting.base_from_scan)
        if estimate.response != self._servo.response:
            self._servo.respond_to(estimate.response)
        self._skin.see(estimate)
        self.forecaster.difference = estimate.watched.difference or self.forecaster.difference
        self.estimate = estimate

    def _measured(self, ago: float) -> Floats:
        """A stale reading is carried on only briefly."""
        ahead = min(self._now - ago - self.reading.time, self._scenario.arm.max_age)
        return self.forecaster.measured(self.reading.joints + ahead * self.reading.speeds)

    def _pace(self, segment: Segment) -> float:
        """The share of full speed that the pendant's slider allows, and that a robot which slows itself can follow."""
        servo = self._servo
        pace = min(self.reading.scaling, 1.0)
        if servo.response.speed_limit is None:
            return pace
        speed = self.supervisor.limits.envelope.speed
        wanted = min(segment.speed_ahead, speed.plan) * speed.guard / speed.plan
        return pace if wanted <= servo.top_speed else min(pace, servo.top_speed / wanted)

    @property
    def _in_place(self) -> bool:
        """A robot that slows itself may have fallen behind the path before that was known, and is waited for."""
        servo = self._servo
        dead_time, lag, speed_limit = servo.response
        if speed_limit is None or not servo.in_place:
            return servo.in_place
        reached = self._kinematics.forward(self._arm.newest.joints)[:3, 3]
        return math.dist(reached, servo.tip) <= speed_limit * (dead_time + lag + _CATCH_UP)
