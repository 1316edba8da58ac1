"""How the subject's head moves."""

import math

import numpy as np

from twin.arrays import Floats
from twin.face.face import Face
from twin.geometry.frames import apply, inverse, pose, unit
from twin.log import Event
from twin.settings.scenario import HeadSettings
from twin.truth.values import HeadTrace

DRIFT = 0.007  # m
DRIFT_TURN = math.radians(3)
BREATH = 0.001  # m, from lowest to highest
BREATH_RATE = 0.25  # Hz
_CHANCE_OF_TURN = 0.5  # of a jerk, which is otherwise a shift
_TOWARDS_THE_TOOL = 0.25  # share of shifts that go straight up


class HeadMotion:
    """The true pose of a head that lies still, drifts or jerks. Turns are about the middle of the skull.

    A drift takes `duration`, and a jerk comes in its middle half. A recorded `trace` adds to that. Until the time
    at which the motion `begins`, the head lies still.
    """

    def __init__(
        self,
        settings: HeadSettings,
        face: Face,
        base_from_scan: Floats,
        duration: float,
        rng: np.random.Generator,
        trace: HeadTrace | None = None,
    ) -> None:
        self._trace = trace
        self._scan_from_skull = pose(face.centre - face.scan_from_head[:3, 3]) @ face.scan_from_head
        self._skull_from_scan = inverse(self._scan_from_skull)
        self.start = base_from_scan
        self._kind = settings.motion
        self._duration = duration
        self._centre = apply(base_from_scan, face.centre)
        self._from_centre = pose(-self._centre) @ base_from_scan
        way, axis = unit(rng.normal(size=(2, 3)))
        self._shift = DRIFT * way
        self._turn = DRIFT_TURN * axis
        self._breath_phase = rng.uniform(0, math.tau)
        self.begins = 0.0
        self._what = ""
        if self._kind == "jerk":
            self._draw_jerk(settings, apply(self._from_centre, face.landmarks.points), way, axis, rng)

    def _draw_jerk(
        self, settings: HeadSettings, face: Floats, way: Floats, axis: Floats, rng: np.random.Generator
    ) -> None:
        turns = rng.random() < _CHANCE_OF_TURN
        straight_up = rng.random() < _TOWARDS_THE_TOOL
        share_of_duration = rng.uniform(0.25, 0.75)
        self._shift = (not turns) * settings.jerk_distance * (np.array([0.0, 0.0, 1.0]) if straight_up else way)
        self._turn = turns * settings.jerk_angle * axis
        travel = float(np.linalg.norm(self._shift + np.cross(self._turn, face), axis=1).max())
        self._at = share_of_duration * self._duration if settings.jerk_at is None else settings.jerk_at
        self._lasts = max(math.pi / 2 * travel / settings.jerk_speed, 1e-6)
        what = f"turns {math.degrees(settings.jerk_angle):.0f}°" if turns else f"shifts {travel * 1e3:.0f} mm"
        self._what = f"the head {what} at up to {settings.jerk_speed * 1e3:.0f} mm/s"

    @property
    def events(self) -> tuple[Event, ...]:
        return (Event(self.begins + self._at, "jerk", self._what),) if self._kind == "jerk" else ()

    def at(self, time: float) -> Floats:
        """The true `base_from_scan`."""
        if self._trace is None:
            return self._scripted(time)
        move = self._trace.at(max(time - self.begins, 0.0))
        return self._scripted(time) @ self._scan_from_skull @ pose(move[:3], move[3:]) @ self._skull_from_scan

    def _scripted(self, time: float) -> Floats:
        if self._kind == "still":
            return self.start
        time = max(time - self.begins, 0.0)
        if self._kind == "drift":
            share = min(time / self._duration, 1.0)
            breath = math.sin(math.tau * BREATH_RATE * time + self._breath_phase) - math.sin(self._breath_phase)
            rise = BREATH / 2 * breath
        else:
            elapsed = min(max((time - self._at) / self._lasts, 0), 1)
            share = (1 - math.cos(math.pi * elapsed)) / 2
            rise = 0.0
        return pose(self._centre + share * self._shift + (0, 0, rise), share * self._turn) @ self._from_centre
