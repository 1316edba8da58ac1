"""The one control loop, for rehearsal, the environments and the real cell."""

import math
from collections.abc import Callable

from twin.arrays import Floats
from twin.control.arm_response import ArmResponse
from twin.control.forecast import Forecaster
from twin.control.outlook import Outlook
from twin.control.pilot import Pilot
from twin.control.replanning import ReplanningPilot
from twin.control.servo import Servo
from twin.devices import Devices
from twin.face.face import Face
from twin.log import Event, Journal, Log, Trigger
from twin.perception.arm_history import ArmHistory
from twin.perception.head.estimator import HeadEstimator
from twin.perception.head.tracking import Tracker
from twin.perception.person.watch import OPENING, Watched, Watcher
from twin.perception.recent import RecentMedian
from twin.planning.timing.fastest import SPEED_SHARE
from twin.robot.placement import kinematics_of
from twin.safety.guards import Situation
from twin.safety.supervisor import State, Supervisor
from twin.settings.scenario import Scenario

_RETREAT = 0.6  # seconds that the loop goes on after a fault, to back the tool away
_SETTLE = 0.1  # seconds that it goes on after the pilot has finished, for the arm to arrive
_MOST_BUSY = 3  # ticks in a row with a frame each, after which a pilot gets time to plan all the same
_LATENESS_MEMORY = 9  # pulses
_CATCH_UP = 0.03  # seconds by which the arm may be later than its measured response explains


class Controller:
    """The loop that senses, asks the supervisor, fires and moves, wherever a pilot leads it.

    The arm must stand at the pilot's first pose, and the head near `base_from_scan`.
    With no `watch`, the eyewear and the skin are taken on trust. Only a simulated tracker gives it nothing to watch.
    """

    def __init__(
        self,
        scenario: Scenario,
        face: Face,
        devices: Devices,
        tracker: Tracker,
        pilot: Pilot,
        base_from_scan: Floats,
        journal: Journal | None = None,
        watch: Watcher | None = None,
    ) -> None:
        self._watch = watch
        self._watched = OPENING if watch else Watched()
        self._scenario = scenario
        self._devices = devices
        self._journal = journal
        self.pilot = pilot
        kinematics = kinematics_of(scenario)
        self._kinematics = kinematics
        self.dt = 1 / kinematics.robot.rate
        self.reading = devices.arm.read()
        self._arm = ArmHistory(self.reading, kinematics.robot.rate)
        self.supervisor = Supervisor(scenario)
        self.head = HeadEstimator(tracker, scenario, face, kinematics, base_from_scan)
        self.forecaster = Forecaster(scenario, face, kinematics, self.head.sighting)
        self._response = ArmResponse(scenario, kinematics)
        self._servo = Servo(scenario, kinematics, self._response, self.reading.joints, base_from_scan)
        self._last_tick = devices.clock.now()
        self._was_treating = False
        self._busy_ticks = 0  # in a row
        self._lateness = RecentMedian(_LATENESS_MEMORY, [0.0])  # seconds from deciding on a pulse to its trigger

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
            measured=self.head.measured | self._response.measured,
            warnings=tuple(self._watch.warnings) if self._watch else (),
            difference=difference.in_scan if (difference := self.forecaster.difference) else None,
        )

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
        if state is State.TREATING and self._in_place:
            self._offer(situation.now)
        is_on_time = situation.tick_gap <= self._scenario.arm.max_age
        if not is_on_time:
            self.pilot.halt()
            self._servo.halt()
        self._move(state, situation.now)
        self._review(situation.now)
        is_treating = self.supervisor.state is State.TREATING
        if self._was_treating and not is_treating:
            self._note_cut_pulse(situation.now)
        self._was_treating = is_treating
        self._devices.clock.wait()

    def _sense(self) -> Situation:
        devices = self._devices
        head = self.head
        self.reading = devices.arm.read()
        is_finite = math.isfinite(self.reading.joints.dot(self.reading.speeds))
        if is_finite:
            self._arm.note(self.reading)
        frame = devices.camera.poll()
        self._busy_ticks = (self._busy_ticks + 1) % (_MOST_BUSY + 1) if frame else 0
        if frame:
            arrived = devices.clock.now() - self.dt / 2  # at some time since the last tick
            if head.look(frame, arrived, self._arm):
                self.forecaster.see(head.sighting)
                self._servo.follow(head.sighting.base_from_scan)
            if self._watch:
                self._watched = self._watch.see(head.newest_look, trusted=head.doubt is None)
                self.forecaster.difference = self._watched.difference or self.forecaster.difference
        laser = devices.laser.poll()
        now = devices.clock.now()
        gap = now - self._last_tick
        self._last_tick = now
        return Situation(
            now=now,
            tick_gap=gap,
            arm_age=now - self.reading.time if is_finite else math.inf,
            arm_stopped=self.reading.stopped,
            frame_age=now - head.exposed,
            frame_frozen=head.frozen,
            doubt=head.doubt,
            head_shift=head.shift,
            slips=tuple(head.slips),
            laser_connected=laser.connected,
            laser_stuck=laser.stuck,
            laser_ready=laser.ready,
            latency=head.latency,
            eyewear=self._watched.eyewear,
            skin=self._watched.skin,
            opening=self._watched.opening,
        )

    def _offer(self, now: float) -> None:
        """The only way to the laser's trigger."""
        laser = self._scenario.laser
        forecaster = self.forecaster
        arm = self._arm
        leaves = now + self._lateness.value + laser.delay
        wish = self.pilot.wish(
            lambda ticks: forecaster.scan_from_tool(arm, leaves + ticks * self.dt),
            forecaster.since_last(now) >= laser.least_gap,
        )
        if wish is None:
            return
        forecast, trigger = forecaster.forecast(wish, arm, now, leaves)
        if self._watch and not wish.miss and math.isfinite(forecast.standoff):
            forecast = forecast._replace(skin=self._watch.inspect(trigger.spot), skin_stirs=self._watched.stirs)
            self._watched = self._watched._replace(skin=forecast.skin)
        refusal = self.supervisor.refuse(wish.miss) if wish.miss else self.supervisor.refusal(forecast)
        if refusal is None:
            refusal = self._record_and_fire(trigger, now)
        is_held = refusal is not None and forecast.skin is not None
        if not is_held:  # a shot that is held uses up none of its tries
            self.pilot.answer(refusal is None)

    def _record_and_fire(self, trigger: Trigger, decided_at: float) -> str | None:
        """Why it was not fired after all, if so. A forecast holds for one moment only, and a disk can stall."""
        if self._journal:
            self._journal.write(trigger)
        laser = self._scenario.laser
        late = self._devices.clock.now() - decided_at
        self._lateness.add(min(late, laser.max_lateness))
        if late <= laser.max_lateness:
            self._devices.laser.fire()
            trigger.time = decided_at + late + laser.delay
            trigger.joints = self._arm.ahead(trigger.time)
            self.forecaster.enter(trigger)
            return None
        if self._journal:
            self._journal.withdraw()
        return self.supervisor.refuse("deciding and recording the pulse took too long")

    def _note_cut_pulse(self, now: float) -> None:
        """The enable contact has just opened. Nothing can tell whether a pulse that was on its way still left."""
        laser = self._scenario.laser
        triggers = self.forecaster.triggers
        if triggers and now < triggers[-1].time + laser.delay_jitter + laser.pulse_length:
            detail = "the laser was disabled as this pulse was due. It may not have left, and is not repeated"
            self.supervisor.events.append(Event(triggers[-1].time - laser.delay, "doubtful", detail))

    def _move(self, state: State, now: float) -> None:
        servo = self._servo
        going = state in (State.READY, State.TREATING) and self._in_place
        scan_from_tool = self.pilot.advance(self._pace() if going else 0.0, servo.base_from_scan, servo.trailing)
        scan_from_tool = self.forecaster.over_living_face(scan_from_tool)
        target = servo.step(scan_from_tool, backing_away=state in (State.PAUSED, State.FAULT))
        self._devices.arm.servo(target)
        self._response.note(self._arm.newest, now, target, servo.tip)

    def _review(self, now: float) -> None:
        """Let a pilot that can replan do so, and end the run if the arm has no way on."""
        servo = self._servo
        supervisor = self.supervisor
        why_not = None if servo.lifted else servo.blocked  # one that cannot back away any farther only waits
        if isinstance(self.pilot, ReplanningPilot):

            def note(kind: str, detail: str) -> None:
                supervisor.events.append(Event(now, kind, detail))

            outlook = Outlook(
                now=now,
                calm=supervisor.state in (State.READY, State.TREATING),
                has_time=self._busy_ticks == 0,
                joints=servo.joints,
                base_from_scan=servo.base_from_scan,
                blocked=why_not,
                forecaster=self.forecaster,
                note=note,
            )
            self.pilot.review(outlook)
            why_not = self.pilot.stopped
        if why_not:
            supervisor.halt(why_not)
            self._devices.laser.enable(False)

    def _pace(self) -> float:
        """The share of full speed that the pendant's slider allows, and that a robot which slows itself can follow."""
        if not self.reading.scaling > 0:
            return 0.0
        pace = min(self.reading.scaling, 1.0)
        if self._response.speed_limit is None:
            return pace
        wanted = min(self.pilot.speed_ahead / SPEED_SHARE, self._scenario.tool.max_speed)
        return pace if wanted <= self._servo.top_speed else min(pace, self._servo.top_speed / wanted)

    @property
    def _in_place(self) -> bool:
        """A robot that slows itself may have fallen behind the path before that was known, and is waited for."""
        if self._response.speed_limit is None or not self._servo.in_place:
            return self._servo.in_place
        late = self._response.dead_time + self._response.lag + _CATCH_UP
        reached = self._kinematics.forward(self._arm.newest.joints)[:3, 3]
        return math.dist(reached, self._servo.tip) <= self._response.speed_limit * late
