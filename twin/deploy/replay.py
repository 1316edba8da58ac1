"""Run the controller on a deployment's recording, with no device, and see whether it decides the same."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.control.desk import Question
from twin.control.wiring import Wiring
from twin.deploy.account import History
from twin.deploy.admission import check_policy, job_on
from twin.deploy.flight import Flight, read_flight
from twin.deploy.origin import read_origin
from twin.deploy.record import REHEARSAL, cell_path, flight_path, recorded_sittings
from twin.deploy.tick import News, Tick
from twin.deploy.treatment import CellController, Sitting, Wires
from twin.devices import ArmState, LaserState
from twin.errors import InputError
from twin.log import Log, Trigger
from twin.perception.estimate import Estimate, Motion
from twin.perception.heat.estimate import Absorption, Glimpse
from twin.perception.pipeline import Perception
from twin.store.inputs.cell_file import read_cell
from twin.store.run.folder import read_run

_SAME_TARGET = 1e-6  # rad, about a micrometre at the tool. Another computer's arithmetic differs by far less
_SAME_TIME = 1e-6  # s
_LEFT_OFF = "the replay goes no farther"


class Replay(NamedTuple):
    """The replay of one sitting, of which so many ticks `agreed`. `difference` is the first, if there was one.

    `log` is the controller's account up to there, timed from the sitting's start.
    """

    job: Job
    flight: Flight
    agreed: int
    difference: str | None
    log: Log


def replay_record(folder: Path, policy: str | None = None) -> Iterator[tuple[Path, Replay]]:
    """Each sitting that was recorded, with its file."""
    if read_origin(folder) is None:
        raise InputError(f"{folder}: holds no record. Give the --out of a `twin deploy`.")
    if not (sittings := recorded_sittings(folder)):
        raise InputError(f"{folder}: has no flight-N.mcap, so it cannot be replayed.")
    stored = read_run(folder / REHEARSAL)
    check_policy(stored, folder, policy)
    flights = {sitting: read_flight(flight_path(folder, sitting)) for sitting in sittings}
    if not any(flight.ticks for flight in flights.values()):
        raise InputError(f"{folder}: ended before its first tick, so there is nothing to replay.")
    for sitting, flight in flights.items():
        if flight.ticks:
            yield flight_path(folder, sitting), replay(job_on(stored, read_cell(cell_path(folder, sitting))), flight)


def replay(job: Job, flight: Flight) -> Replay:
    """Without the frames, the estimates that were made of them stand in, and all that follows is run."""
    start = flight.start
    perception = (
        Perception.real(job.scenario, job.face, start.plan.base_from_scan, start.live) if start.frames else None
    )
    playback = _Playback(flight.ticks, perception)
    wiring = Wiring(playback, playback, playback, start.plan.dt, playback, playback, playback)
    wiring = replace(wiring, thermal=playback if job.scenario.thermal.enabled else None)
    history = History(start.triggered, start.doubtful, start.recent)
    sitting = Sitting(job, start.plan, history, start.live, start.way_in)
    treatment = CellController(sitting, Wires(wiring, playback.news, start.answers), playback.compare)
    with suppress(_Over):
        treatment.run()
    log = treatment.log(playback.began)
    events = tuple(event for event in log.events if event.detail != _LEFT_OFF)
    return Replay(job, flight, playback.agreed, playback.difference, replace(log, events=events))


class _Over(Exception):
    """The recording has no more to give, or the controller has left it."""


class _Playback:
    """All of a recorded wiring. It moves on a tick each time the controller decides as recorded.

    Frames are perceived, and questions answered, at the tick at which their results then came.
    """

    def __init__(self, ticks: list[Tick], perception: Perception | None) -> None:
        if not (ticks[0].readings and ticks[0].clock):
            raise InputError("the recording lacks its first tick. Copy it again, with all its topics.")
        self._ticks = ticks
        self._perception = perception
        self._motions: deque[Motion] = deque()
        self._questions: deque[Question] = deque()
        self._thinker: Any = None
        self._readings = iter(ticks[0].readings)
        self._clock = iter(ticks[0].clock)
        self._reading = ticks[0].readings[0]
        self._now = self.began = ticks[0].clock[0]
        self._is_over = False
        self.agreed = 0
        self.difference: str | None = None

    def compare(self, decided: Tick) -> None:
        if self._is_over:
            return
        if difference := _difference(self._tick, decided):
            self._leave(difference)
            return
        self.agreed += 1
        self._is_over = self.agreed == len(self._ticks)
        if not self._is_over:
            self._readings = iter(self._tick.readings)
            self._clock = iter(self._tick.clock)

    def wait(self) -> None:
        """The last tick has no target, and if an exception cut it short it has no decision to compare either."""
        if self._is_over or self._tick.laser is None:
            self._is_over = True
            raise _Over(_LEFT_OFF)

    def now(self) -> float:
        self._now = next(self._clock, self._now)
        return self._now

    def read(self) -> ArmState:
        self._reading = next(self._readings, self._reading)
        return self._reading

    def servo(self, joints: Floats) -> None:
        if self._tick.target is None and self._tick.state == "fault":  # an exception ended the treatment here
            self._is_over = True
            raise _Over(self._tick.reason)

    def poll(self) -> LaserState:
        return self._tick.laser or LaserState()

    def news(self) -> News:
        return self._tick.news

    def exchange(self, motion: Motion) -> list[Estimate]:
        if self._perception is None:
            return self._tick.estimates
        self._motions.append(motion)
        estimates = []
        for recorded in self._tick.estimates:
            while self._motions and self._perception.motions < recorded.motions:
                self._perception.note(self._motions.popleft())
            if recorded.frame:
                estimates.append(self._perception.see(recorded.frame, recorded.arrived))
        return estimates

    def glimpse(self, glimpse: Glimpse) -> list[Absorption]:
        """Thermal frames are not recorded, so what was made of them stands in."""
        return self._tick.absorptions

    def start(self, make: Callable[[], Any], usual_time: float) -> None:
        self._thinker = make()

    def send(self, question: Question) -> None:
        self._questions.append(deepcopy(question))

    def receive(self) -> list[Any]:
        count = min(self._tick.answers, len(self._questions))
        return [self._questions.popleft().put_to(self._thinker) for _ in range(count)]

    def write(self, trigger: Trigger) -> bool:
        return not self._tick.unstored

    def waited(self) -> float:
        return self._tick.disk_wait

    def _ignored(self, *orders: Any, **named: Any) -> None:
        """There is no arm to stop, no contact and no disk."""

    stop = enable = fire = hold = expect = withdraw = saw = _ignored

    @property
    def _tick(self) -> Tick:
        return self._ticks[self.agreed]

    def _leave(self, difference: str) -> None:
        self._is_over = True
        self.difference = f"at tick {self.agreed}, {self._now - self.began:.3f} s in, {difference}"


def _difference(recorded: Tick, decided: Tick) -> str | None:
    if decided.fired != recorded.fired:
        return "it fires, and did not then" if decided.fired else "it does not fire, and did then"
    if decided.enabled != recorded.enabled:
        return f"it {'closes' if decided.enabled else 'opens'} the enable contact, and did not then"
    if len(decided.windows) != len(recorded.windows) or not np.allclose(
        decided.windows, recorded.windows, rtol=0, atol=_SAME_TIME
    ):
        return "it closes the trigger at other times"
    if decided.state != recorded.state:
        return f"its state is {_state(decided)}, and was {_state(recorded)}"
    if decided.target is None or recorded.target is None:
        return None if decided.target is recorded.target else "only one of the two treatments is over"
    gap = float(np.abs(decided.target - recorded.target).max())
    return None if gap <= _SAME_TARGET else f"its target for the arm differs by {gap:.2g} rad"


def _state(tick: Tick) -> str:
    return f"{tick.state} ({tick.reason})" if tick.reason else tick.state
