"""The control loop at one tick for each pulse slot, for quick training. It never drives hardware."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats
from twin.control.coarse_forecast import CoarseForecaster
from twin.control.pilot import Wish
from twin.control.steering import Steered
from twin.devices import ArmState, Laser
from twin.geometry.frames import inverse
from twin.log import Log, Trigger
from twin.perception.head.tracking import Sighting
from twin.planning.reach import LIFT
from twin.planning.timing.fastest import pulse_slot
from twin.robot.placement import kinematics_of
from twin.safety.fence import OUT_OF_REACH, Fence
from twin.safety.guards import Situation
from twin.safety.supervisor import State, Supervisor
from twin.settings.scenario import Scenario

# These follow the servo.
_MEAN_LIFT_SPEED = 0.12  # m/s, with its acceleration counted in
_LED_DEAD_TIME = 0.3  # of a tick: so little is made up for by leading
_UNDER_LIMIT = 0.95  # share of the speed at which the robot slows itself


class Sensed(NamedTuple):
    """The cell as a pulse is due: what the guards judge, and any new pose of the head."""

    situation: Situation
    sighting: Sighting | None


class CoarseCell(Protocol):
    """A cell that takes one target in each slot. Its arm's `dead_time` and `speed_limit` are as measured."""

    dead_time: float
    speed_limit: float | None

    @property
    def laser(self) -> Laser: ...

    def now(self) -> float: ...

    def move(self, joints: Floats, arrival: float) -> None:
        """Have the arm at these joints by that time."""

    def wait_until(self, time: float) -> None: ...

    def sense(self) -> Sensed: ...


class CoarseController:
    """A controller that moves, senses and decides once in each slot, where `Controller` does so in each tick.

    The supervisor, its rules and the fence are the same. Only the limit on a late tick is longer, since a tick is.
    With `glides_clear`, the pilot's poses are known to have room, and only a lifted tool is fenced.
    """

    def __init__(
        self,
        scenario: Scenario,
        cell: CoarseCell,
        pilot: Steered,
        forecaster: CoarseForecaster,
        start: Floats,
        base_from_scan: Floats,
        glides_clear: bool,
    ) -> None:
        self._glides_clear = glides_clear
        self._laser_delay = scenario.laser.delay
        self._cell = cell
        self._pilot = pilot
        self._kinematics = kinematics_of(scenario)
        self._fence = Fence(scenario, self._kinematics, start)
        self._sighting = Sighting(-math.inf, base_from_scan)
        self._base_from_tool = self._kinematics.forward(start)
        self._scan_from_tool = inverse(base_from_scan) @ self._base_from_tool
        self._speed = 0.0  # of the tool, as a pulse is due
        self._lift = 0.0
        self._pace = 1.0
        if cell.speed_limit is not None:
            self._pace = min(_UNDER_LIMIT * cell.speed_limit / scenario.tool.max_speed, 1.0)
        self._trailing = math.ceil(cell.dead_time / pilot.dt - _LED_DEAD_TIME)
        self._slot = pulse_slot(scenario) + self._trailing * pilot.dt
        slow_arm = scenario.arm.model_copy(update={"max_age": self._slot + scenario.arm.max_age})
        self.supervisor = Supervisor(scenario.model_copy(update={"arm": slow_arm}))
        self.forecaster = forecaster
        self.reading = ArmState(cell.now(), start, np.zeros(6))

    @property
    def stopped(self) -> str | None:
        """The fault that ended the run, if one did."""
        return self.supervisor.reason if self.supervisor.state is State.FAULT else None

    @property
    def account(self) -> Log:
        """What the controller has to say of the run so far."""
        return Log(triggers=tuple(self.forecaster.triggers), events=tuple(self.supervisor.events), stopped=self.stopped)

    def measured(self, ago: float) -> Floats:
        """`scan_from_tool` as of the last slot's pulse, which is the only moment of a slot that is known."""
        return self._scan_from_tool

    def run_slot(self, action: Floats) -> None:
        """Move, sense, and fire if the action asks and all says yes."""
        ends = self._cell.now() + self._slot
        pulse_leaves = ends - self._pilot.after_pulse
        was_free = self._is_free
        self._move(action, pulse_leaves)
        self._cell.wait_until(pulse_leaves - self._laser_delay)
        self._sense()
        self._cell.laser.enable(self.supervisor.state is State.TREATING)
        if was_free and self._is_free and (wish := self._pilot.take_wish()):
            self._offer(wish)
        self._cell.wait_until(ends)

    @property
    def _is_free(self) -> bool:
        """Whether the tool is down and the pilot may steer it."""
        return self.supervisor.state is State.TREATING and self._lift == 0

    def _move(self, action: Floats, arrival: float) -> None:
        pace = self._pace if self._is_free else 0.0
        move = self._pilot.whole_slot(action, pace, self._sighting.base_from_scan, self._trailing)
        base_from_tool = self._sighting.base_from_scan.dot(move.pose)
        backing_away = self.supervisor.state in (State.PAUSED, State.FAULT)
        if backing_away or self._lift:
            rise = _MEAN_LIFT_SPEED * self._slot * (1 if backing_away else -1)
            self._lift = min(max(self._lift + rise, 0.0), LIFT)
            base_from_tool[:3, 3] -= self._lift * base_from_tool[:3, 2]
        before = self.reading.joints
        joints = self._kinematics.inverse(base_from_tool, before)
        blocked = OUT_OF_REACH if joints is None else self._objection(joints, base_from_tool)
        if blocked or joints is None:
            joints = before
            base_from_tool = self._base_from_tool
            if not self._lift:  # one that cannot back away any farther only waits
                self.supervisor.halt(blocked or OUT_OF_REACH)
        per_second = move.final_speed / self._slot
        self._speed = per_second * math.dist(base_from_tool[:3, 3].tolist(), self._base_from_tool[:3, 3].tolist())
        self._base_from_tool = base_from_tool
        self.reading = ArmState(arrival, joints, per_second * (joints - before))
        self._cell.move(joints, arrival)

    def _objection(self, joints: Floats, base_from_tool: Floats) -> str | None:
        return None if self._glides_clear and not self._lift else self._fence.objection(joints, base_from_tool)

    def _sense(self) -> None:
        situation, sighting = self._cell.sense()
        self._sighting = sighting or self._sighting
        self._scan_from_tool = inverse(self._sighting.base_from_scan).dot(self._base_from_tool)
        self.supervisor.observe(situation, over_skin=True)

    def _offer(self, wish: Wish) -> None:
        """The only way to the laser's trigger."""
        leaves = self.reading.time
        head = self._sighting
        forecast, at_spot = self.forecaster.forecast(self._scan_from_tool, self._speed, leaves, head.time, wish.region)
        refusal = self.supervisor.refusal(forecast)
        if refusal is None:
            self._cell.laser.fire()
            trigger = Trigger(
                leaves, self.reading.joints, head.base_from_scan, at_spot[:3, 3], wish.region, wish.pass_index
            )
            self.forecaster.enter(trigger, at_spot)
        self._pilot.answer(refusal is None)
