"""A tap on the wires between the controller and all that it reads and drives."""

from collections.abc import Callable, Sequence
from typing import Any

from twin.arrays import Floats
from twin.control.desk import Question
from twin.control.wiring import Wiring
from twin.deploy.tick import Tick
from twin.devices import ArmState, LaserState, Window
from twin.log import Trigger, Wish
from twin.perception.estimate import Estimate, Motion
from twin.perception.heat.estimate import Absorption, Glimpse


class Tap:
    """A recording proxy: it passes each call on to some wiring, and notes it in `tick`. It is all of its own `wiring`.

    `on_tick` is given each tick once its orders are out, in the time that would be spent waiting for the next.
    """

    def __init__(self, wires: Wiring, on_tick: Callable[[Tick], None]) -> None:
        self._wires = wires
        self._on_tick = on_tick
        self.tick = Tick()
        self.wiring = Wiring(self, self, self, wires.dt, self, self, self, wires.thermal and self)

    def end_tick(self) -> None:
        ended = self.tick
        self.tick = Tick()
        self._on_tick(ended)

    def read(self) -> ArmState:
        reading = self._wires.arm.read()
        self.tick.readings.append(reading)
        return reading

    def servo(self, joints: Floats) -> None:
        self._wires.arm.servo(joints)
        self.tick.target = joints

    def stop(self) -> None:
        self._wires.arm.stop()

    def poll(self) -> LaserState:
        self.tick.laser = self._wires.laser.poll()
        return self.tick.laser

    def enable(self, on: bool) -> None:
        self._wires.laser.enable(on)
        self.tick.enabled = on

    def fire(self, window: Window | None = None) -> None:
        self.tick.fired = True
        self.tick.windows += [window] if window else []
        self._wires.laser.fire(window)

    def hold(self, window: Window) -> None:
        self.tick.windows.append(window)
        self._wires.laser.hold(window)

    def now(self) -> float:
        now = self._wires.clock.now()
        self.tick.clock.append(now)
        return now

    def wait(self) -> None:
        self.end_tick()
        self._wires.clock.wait()

    def exchange(self, motion: Motion) -> Sequence[Estimate]:
        self.tick.estimates += self._wires.perceiver.exchange(motion)
        return self.tick.estimates

    def glimpse(self, glimpse: Glimpse) -> Sequence[Absorption]:
        self.tick.absorptions += self._wires.thermal.glimpse(glimpse) if self._wires.thermal else ()
        return self.tick.absorptions

    def start(self, make: Callable[[], Any], usual_time: float) -> None:
        self._wires.worker.start(make, usual_time)

    def send(self, question: Question) -> None:
        self._wires.worker.send(question)

    def receive(self) -> Sequence[Any]:
        answers = self._wires.worker.receive()
        self.tick.answers = len(answers)
        return answers

    def expect(self, wish: Wish) -> None:
        if self._wires.journal:
            self._wires.journal.expect(wish)

    def write(self, trigger: Trigger) -> bool:
        self.tick.unstored = bool(self._wires.journal and not self._wires.journal.write(trigger))
        return not self.tick.unstored

    def withdraw(self) -> None:
        if self._wires.journal:
            self._wires.journal.withdraw()

    def saw(self, trigger: Trigger) -> None:
        if self._wires.journal:
            self._wires.journal.saw(trigger)

    def waited(self) -> float:
        self.tick.disk_wait = self._wires.journal.waited() if self._wires.journal else 0.0
        return self.tick.disk_wait
