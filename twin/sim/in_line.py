"""What a real cell runs beside its control loop, the twin runs in line, and holds back for as long as it would take."""

from collections import deque
from collections.abc import Callable
from typing import Any

from twin.control.desk import Question
from twin.devices import Clock
from twin.perception.estimate import Estimate, Motion
from twin.perception.heat.estimate import Absorption, Glimpse
from twin.perception.heat.watch import HeatWatch
from twin.perception.pipeline import Perception
from twin.sim.camera import PERCEIVING, SimCamera
from twin.sim.thermal_camera import SimThermalCamera


class PerceptionInLine:
    """A `Perceiver` on the simulated camera, which renders only the frames that are wanted."""

    def __init__(self, perception: Perception, camera: SimCamera, clock: Clock, dt: float) -> None:
        self._perception = perception
        self._camera = camera
        self._dt = dt
        self._newest: tuple[float, float] | None = None
        self._clock = clock

    def exchange(self, motion: Motion) -> tuple[Estimate, ...]:
        self._perception.note(motion)
        if (exposed := self._camera.arrival()) is not None:
            self._newest = exposed, self._clock.now() - PERCEIVING - self._dt / 2  # it came since the last tick
        if self._newest is None or not self._perception.wants(self._camera.stamp(self._newest[0])):
            return ()
        exposed, arrived = self._newest
        self._newest = None
        return (self._perception.see(self._camera.frame(exposed), arrived),)


class HeatInLine:
    """A `HeatPerceiver` on the simulated thermal camera."""

    def __init__(self, watch: HeatWatch, camera: SimThermalCamera, clock: Clock) -> None:
        self._watch = watch
        self._camera = camera
        self._clock = clock

    def glimpse(self, glimpse: Glimpse) -> list[Absorption]:
        self._watch.note(glimpse)
        if frame := self._camera.arrival(self._clock.now()):
            self._watch.take(frame)
        return self._watch.measurements()


class WorkInLine:
    """A `Worker` that answers at once, and gives each answer out once its usual time has passed."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._thinker: Any = None
        self._usual_time = 0.0
        self._answers: deque[tuple[float, Any]] = deque()

    def start(self, make: Callable[[], Any], usual_time: float) -> None:
        self._thinker = make()
        self._usual_time = usual_time

    def send(self, question: Question) -> None:
        self._answers.append((self._clock.now() + self._usual_time, question.put_to(self._thinker)))

    def receive(self) -> list[Any]:
        due = sum(time <= self._clock.now() for time, _ in self._answers)
        return [self._answers.popleft()[1] for _ in range(due)]
