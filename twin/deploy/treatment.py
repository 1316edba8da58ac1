"""Run the controller on real devices, or on their recording, and estimate what it did."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.control.wiring import Wiring
from twin.deploy.account import History, PulseAccount
from twin.deploy.tap import Tap
from twin.deploy.tick import News, Tick
from twin.log import Event, Log, Samples, Timing, Trigger
from twin.perception.beat import Beat
from twin.planning.plan import Plan
from twin.policies.controllers import controller_for
from twin.safety.guards import Situation
from twin.settings.cell import Cell
from twin.settings.regions import area_of

_TRIES = 8  # more than in a rehearsal, since a busy machine also makes the gate refuse
_IN_FLIGHT = 0.1  # s after a pulse within which a board's failure may have cost it


@dataclass(frozen=True, eq=False)
class Sitting:
    """One run of `twin deploy`, as it stands before the arm takes the `way_in` to the plan's start."""

    job: Job
    plan: Plan
    history: History
    live: bool
    way_in: Plan | None = None

    @property
    def at_other_energies(self) -> set[int]:
        """The plan's shots that the laser is not set for."""
        return {number for number, shot in enumerate(self.plan.shots) if not self.job.may_fire_on(shot.region)}

    @property
    def next_energy(self) -> str | None:
        """What to tell the operator if shots are left that need the laser set otherwise."""
        left = {area_of(self.plan.shots[number].region) for number in self.at_other_energies - self.history.given}
        for joules, names in self.job.scenario.energies.items():
            if waiting := [name for name in names if name in left]:
                return (
                    f"the laser must be set to {joules * 1e3:g} mJ for {', '.join(waiting)}. Set it so, and write "
                    f"`pulse_energy = {joules:.4g}` under [laser] in the cell file"
                )
        return None


class Wires(NamedTuple):
    """All that a treatment reads. `news` is asked after each tick; `answers` is whether the board answers orders."""

    wiring: Wiring
    news: Callable[[], News]
    answers: bool


class CellController:
    """The controller with what a real cell adds to it. `log` can be asked for however `run` ended.

    It reads nothing but its `wires`, and gives all of that to `on_tick`. So the same ticks give the same decisions.
    """

    def __init__(self, sitting: Sitting, wires: Wires, on_tick: Callable[[Tick], None]) -> None:
        history = sitting.history
        self._sitting = sitting
        self._wires = wires
        self._on_tick = on_tick
        self._tap = Tap(wires.wiring, self._end_tick)
        self._account = PulseAccount(self._tap, self._tap, history, sitting.live)
        wiring = replace(self._tap.wiring, laser=self._account, journal=self._account)
        self._controller = controller_for(sitting.job, sitting.plan, wiring, history.given, _TRIES, sitting.way_in)
        for trigger in (*history.recent, *history.triggered):
            self._controller.forecaster.enter(trigger, confirmed=True)
        # Of an earlier sitting's motion, only the moments of its pulses are known.
        self._motion = [(trigger.time, trigger.joints, trigger.base_from_scan) for trigger in history.triggered]
        began = self._tap.now()
        self._events = [Event(began, *event) for event in _resumption(history)]
        self._events_seen = 0
        self._situations: list[Situation] = []
        self._busy: list[float] = []
        self._halted: str | None = None
        self._stray: float | None = None  # the time of a pulse that nobody asked for

    def run(self) -> None:
        try:
            self._controller.run(self._between_ticks)
        except BaseException as error:
            self._halt(str(error).rstrip(".") or type(error).__name__)
            raise
        finally:
            if self._wires.answers:
                self._account.doubt_unanswered()
            self._tap.end_tick()

    def triggers(self) -> list[Trigger]:
        """The record's pulses so far."""
        return self._account.triggers

    def log(self, origin: float) -> Log:
        """On a clock whose zero is at `origin`."""
        controller = self._controller
        scenario = self._sitting.job.scenario
        triggers = [replace(trigger, time=trigger.time - origin) for trigger in self._account.triggers]
        motion = _samples([(time - origin, joints, head) for time, joints, head in self._motion])
        pulses = [(one.time, _measured(motion, one), one.base_from_scan) for one in triggers]
        shares = [one.energy for one in triggers]
        if self._stray is not None and self._motion:
            time, joints, head = min(self._motion, key=lambda moment: abs(moment[0] - (self._stray or 0.0)))
            pulses.append((time - origin, joints, head))
            shares.append(1.0)
        events = (*self._events, *controller.supervisor.events)
        return replace(
            controller.account,
            motion=motion,
            pulses=_samples(pulses),
            energies=scenario.laser.pulse_energy * np.array(shares),
            triggers=tuple(triggers),
            events=tuple(replace(event, t=max(event.t - origin, 0.0)) for event in events),
            stopped=self._halted or controller.stopped or self._sitting.next_energy,
            estimated=True,
            timing=tuple(_timing(self._situations, self._busy[1:], scenario, controller.dt)),
            fates=self._account.counts,
        )

    def _halt(self, reason: str) -> None:
        """Fire no more, back away and stop."""
        self._halted = self._halted or reason
        self._controller.supervisor.halt(self._halted)

    def _end_tick(self, tick: Tick) -> None:
        supervisor = self._controller.supervisor
        tick.state = supervisor.state.value
        tick.reason = supervisor.reason
        self._on_tick(tick)

    def _between_ticks(self) -> None:
        controller = self._controller
        supervisor = controller.supervisor
        reading = controller.reading
        news = self._tap.tick.news = self._wires.news()
        if news.halt:
            self._halt(news.halt)
        self._busy.append(news.busy)
        self._note_doubts()
        if self._tap.tick.laser and self._tap.tick.laser.stray is not None:
            self._stray = self._tap.tick.laser.stray
        if supervisor.situation:
            self._situations.append(supervisor.situation)
        if not self._motion or reading.time > self._motion[-1][0]:
            self._motion.append((reading.time, reading.joints, controller.estimate.sighting.base_from_scan))

    def _note_doubts(self) -> None:
        supervisor = self._controller.supervisor
        was_cut_off = any(event.kind == "doubtful" for event in supervisor.events[self._events_seen :])
        self._events_seen = len(supervisor.events)
        situation = supervisor.situation
        board_failed_just_after = (
            situation is not None
            and not situation.laser_connected
            and any(situation.now - last.time < _IN_FLIGHT for last in self._controller.forecaster.triggers[-1:])
        )
        if was_cut_off or board_failed_just_after:
            self._account.doubt_last()


def _resumption(history: History) -> Iterator[tuple[str, str]]:
    if history.recent:
        yield "recent", "the pulses of the last week count as earlier passes, and are in no figure here"
    if history.triggered:
        yield "resumed", f"after {len(history.triggered)} pulses"
    for shot in sorted(history.doubtful):
        yield "doubtful", f"shot {shot} may have been fired, so it is neither repeated nor counted"


def _timing(situations: list[Situation], busy: list[float], cell: Cell, dt: float) -> Iterator[Timing]:
    def of(field: str) -> list[float]:
        return [getattr(situation, field) for situation in situations]

    usual_age = cell.camera.latency + Beat(cell.camera.rate).period / 2
    rows = [
        ("age of the newest frame", of("frame_age"), usual_age, cell.max_frame_age, "safety.eye_margin"),
        ("age of the joint reading", of("arm_age"), None, cell.arm.max_age, "arm.max_age"),
        ("time between ticks", of("tick_gap"), dt, cell.arm.max_age, "arm.max_age"),
        ("work in a tick", busy, None, dt, "the robot's rate"),
    ]
    for name, values, assumed, limit, key in rows:
        seconds = np.array(values)
        seconds = seconds[np.isfinite(seconds)]  # there is no age before the first frame
        if len(seconds):
            median, high, worst = np.quantile(seconds, [0.5, 0.99, 1]).tolist()
            yield Timing(name, assumed, median, high, worst, limit, key, float(np.mean(seconds > limit)))


def _samples(rows: list[tuple[float, Floats, Floats]]) -> Samples:
    return Samples(*map(np.array, zip(*rows, strict=True)))


def _measured(motion: Samples, trigger: Trigger) -> Floats:
    """The joints as a pulse left. The readings on both sides of it are better than the forecast."""
    if not len(motion.times) or trigger.time > motion.times[-1]:
        return trigger.joints
    return np.array([np.interp(trigger.time, motion.times, joint) for joint in motion.joints.T])
