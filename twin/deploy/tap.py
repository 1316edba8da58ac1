"""A tap on the wires between the controller and its devices."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.control.tick import Tick
from twin.devices import ArmState, DepthFrame, Devices, LaserState
from twin.perception.head.tracking import Sighting, Tracker
from twin.perception.look import Look
from twin.perception.person.watch import Watched, Watcher


class Tap:
    """A recording proxy: it passes each call on to the devices, the tracker or the watch, and notes it in `tick`.

    It is itself the arm, the clock, the tracker and the watch. `on_tick` is given each tick once its orders are out, in
    the time that would be spent waiting for the next.
    """

    def __init__(self, devices: Devices, tracker: Tracker, watch: Watcher, on_tick: Callable[[Tick], None]) -> None:
        self._devices = devices
        self._tracker = tracker
        self._watch = watch
        self._on_tick = on_tick
        self.tick = Tick()
        self.devices = Devices(self, _TappedCamera(self, devices), _TappedLaser(self, devices), self)

    def end_tick(self) -> None:
        ended = self.tick
        self.tick = Tick()
        self._on_tick(ended)

    def read(self) -> ArmState:
        reading = self._devices.arm.read()
        self.tick.readings.append(reading)
        return reading

    def servo(self, joints: Floats) -> None:
        self.tick.target = joints
        self._devices.arm.servo(joints)

    def stop(self) -> None:
        self._devices.arm.stop()

    def now(self) -> float:
        now = self._devices.clock.now()
        self.tick.clock.append(now)
        return now

    def wait(self) -> None:
        self.end_tick()
        self._devices.clock.wait()

    def locate(self, frame: DepthFrame, base_from_tool: Floats, expected: Floats) -> Sighting:
        self.tick.sighting = self._tracker.locate(frame, base_from_tool, expected)
        return self.tick.sighting

    @property
    def measured(self) -> dict[str, float]:
        return self._tracker.measured

    def see(self, look: Look | None, trusted: bool) -> Watched:
        self.tick.watched = self._watch.see(look, trusted)
        return self.tick.watched

    def inspect(self, spot: Floats) -> str | None:
        self.tick.inspected = self._watch.inspect(spot)
        return self.tick.inspected

    @property
    def warnings(self) -> list[str]:
        return self._watch.warnings


class _TappedCamera:
    """The camera, with each frame noted."""

    def __init__(self, tap: Tap, devices: Devices) -> None:
        self._tap = tap
        self._camera = devices.camera

    def poll(self) -> DepthFrame | None:
        """Rounded as the recording stores it, by under 0.1 µm, so that a replay sees the very same depths."""
        if frame := self._camera.poll():
            frame = replace(frame, depth=frame.depth.astype(np.float32).astype(float))
        self._tap.tick.frame = frame
        return frame


class _TappedLaser:
    """The laser, with each state and order noted."""

    def __init__(self, tap: Tap, devices: Devices) -> None:
        self._tap = tap
        self._laser = devices.laser

    def poll(self) -> LaserState:
        self._tap.tick.laser = self._laser.poll()
        return self._tap.tick.laser

    def enable(self, on: bool) -> None:
        self._laser.enable(on)
        self._tap.tick.enabled = on

    def fire(self) -> None:
        self._tap.tick.fired = True
        self._laser.fire()
