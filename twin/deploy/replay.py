"""Run the controller on a deployment's recording, with no device, and see whether it decides the same."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.control.tick import News, Tick
from twin.deploy.account import History
from twin.deploy.admission import check_policy, job_on
from twin.deploy.flight import Flight, read_flight
from twin.deploy.record import REHEARSAL, cell_path, flight_path, read_origin, recorded_sittings
from twin.deploy.treatment import CellController, Sitting, Wiring
from twin.devices import ArmState, DepthFrame, Devices, LaserState
from twin.errors import InputError
from twin.log import Log
from twin.perception.head.tracking import DepthTracker, Sighting, Tracker
from twin.perception.look import Look
from twin.perception.person.watch import Watch, Watched, Watcher
from twin.store.inputs.cell_file import read_cell
from twin.store.run.folder import read_run

_SAME_TARGET = 1e-6  # rad, about a micrometre at the tool. Another computer's arithmetic differs by far less
_LEFT_OFF = "the replay goes no farther"
Answer = TypeVar("Answer")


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
        raise InputError(f"{folder}: has no flight-N.mcap, so it cannot be replayed. Older versions recorded none.")
    stored = read_run(folder / REHEARSAL)
    check_policy(stored, folder, policy)
    flights = {sitting: read_flight(flight_path(folder, sitting)) for sitting in sittings}
    if not any(flight.ticks for flight in flights.values()):
        raise InputError(f"{folder}: ended before its first tick, so there is nothing to replay.")
    for sitting, flight in flights.items():
        if flight.ticks:
            yield flight_path(folder, sitting), replay(job_on(stored, read_cell(cell_path(folder, sitting))), flight)


def replay(job: Job, flight: Flight) -> Replay:
    """Without the frames, what the tracker and the watch made of them stands in, and all that follows is run."""
    start = flight.start
    playback = _Playback(flight.ticks)
    tracker: Tracker = playback
    watch: Watcher = playback
    if start.frames:
        tracker = DepthTracker(job.face, job.scenario)
        watch = Watch(job.face, tracker, eyewear_only_warns=not start.live)
    devices = Devices(playback, _Polled(playback.frame), _Polled(playback.laser), playback)
    sitting = Sitting(job, start.plan, History(start.triggered, start.doubtful), start.live)
    treatment = CellController(
        sitting, Wiring(devices, tracker, watch, playback.news, start.answers), None, playback.compare
    )
    with suppress(_Over):
        treatment.run()
    log = treatment.log(playback.began)
    events = tuple(event for event in log.events if event.detail != _LEFT_OFF)
    return Replay(job, flight, playback.agreed, playback.difference, replace(log, events=events))


class _Over(Exception):
    """The recording has no more to give, or the controller has left it."""


class _Playback:
    """The recorded arm, clock, tracker and watch. It moves on a tick each time the controller decides as recorded."""

    def __init__(self, ticks: list[Tick]) -> None:
        self._ticks = ticks
        self._readings = iter(ticks[0].readings)
        self._clock = iter(ticks[0].clock)
        if not (ticks[0].readings and ticks[0].clock):
            raise InputError("the recording lacks its first tick. Copy it again, with all its topics.")
        self._reading = ticks[0].readings[0]
        self._now = self.began = ticks[0].clock[0]
        self._is_over = False
        self.agreed = 0
        self.difference: str | None = None

    def compare(self, decided: Tick) -> None:
        if self._is_over:
            return
        recorded = self._ticks[self.agreed]
        if difference := _difference(recorded, decided):
            self._leave(difference)
            return
        self.agreed += 1
        self._is_over = self.agreed == len(self._ticks)
        if not self._is_over:
            self._readings = iter(self._tick.readings)
            self._clock = iter(self._tick.clock)
            if decided.target is None:
                self._leave("the treatment is over, and the recording goes on")

    def wait(self) -> None:
        """The last tick has no target, and if an exception cut it short it has no decision to compare either."""
        was_cut_short = not self._is_over and self._tick.target is None and bool(self._tick.readings)
        if self._is_over or was_cut_short:
            self._is_over = True
            raise _Over(_LEFT_OFF)

    def now(self) -> float:
        self._now = next(self._clock, self._now)
        return self._now

    def read(self) -> ArmState:
        self._reading = next(self._readings, self._reading)
        return self._reading

    def servo(self, joints: Floats) -> None:
        """There is no arm."""

    def stop(self) -> None:
        """There is no arm."""

    def frame(self) -> DepthFrame | None:
        return self._tick.frame

    def laser(self) -> LaserState:
        if self._tick.laser is None:  # the treatment had ended, perhaps by an exception between two ticks
            self._is_over = True
            if self._tick.state != "fault":
                self._leave("the recorded treatment is over, and the replay goes on")
            raise _Over(self._tick.reason)
        return self._tick.laser

    def news(self) -> News:
        return self._tick.news

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        return self._tick.sighting or Sighting(frame.time, expected, "the recording has no sighting of this frame")

    @property
    def measured(self) -> dict[str, float]:
        return {}

    def see(self, look: Look | None, trusted: bool) -> Watched:
        return self._tick.watched or Watched(skin="the recording does not say how the skin looked")

    def inspect(self, spot: Floats) -> str | None:
        return self._tick.inspected

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def _tick(self) -> Tick:
        return self._ticks[self.agreed]

    def _leave(self, difference: str) -> None:
        self._is_over = True
        self.difference = f"at tick {self.agreed}, {self._now - self.began:.3f} s in, {difference}"


class _Polled(Generic[Answer]):
    """A recorded camera or laser."""

    def __init__(self, answer: Callable[[], Answer]) -> None:
        self._answer = answer

    def poll(self) -> Answer:
        return self._answer()

    def enable(self, on: bool) -> None:
        """There is no contact."""

    def fire(self) -> None:
        """There is no trigger."""


def _difference(recorded: Tick, decided: Tick) -> str | None:
    if decided.fired != recorded.fired:
        return "it fires, and did not then" if decided.fired else "it does not fire, and did then"
    if decided.enabled != recorded.enabled:
        return f"it {'closes' if decided.enabled else 'opens'} the enable contact, and did not then"
    if decided.state != recorded.state:
        return f"its state is {_state(decided)}, and was {_state(recorded)}"
    if decided.target is None or recorded.target is None:
        return None if decided.target is recorded.target else "only one of the two treatments is over"
    gap = float(np.abs(decided.target - recorded.target).max())
    return None if gap <= _SAME_TARGET else f"its target for the arm differs by {gap:.2g} rad"


def _state(tick: Tick) -> str:
    return f"{tick.state} ({tick.reason})" if tick.reason else tick.state
