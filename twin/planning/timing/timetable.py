"""Legs timed one after another, with the account of the heat that their shots leave."""

import math

import numpy as np

from twin.arrays import Floats, Mask
from twin.dosing.ledger import PLANNING_DOUBT, Ledger
from twin.face.face import Face
from twin.planning import reach
from twin.planning.plan import Leg, Shot
from twin.planning.shots.crowding import LATENESS, closing_up
from twin.planning.timing.beats import time_on_beats
from twin.planning.timing.cooling import cooling_gaps, cooling_wait
from twin.planning.timing.fastest import pulse_slot, time_path, time_shots
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario

SMEAR = 0.0005  # metres that the spot may travel while a pulse lasts


class Timetable:
    """A plan's timing as it grows, from the joints at its `start`, for one pose of the head.

    `places` has, for each of the `legs`, the fractional node at each tick. `waited` is the time spent on cooling.
    """

    def __init__(self, scenario: Scenario, face: Face, base_from_scan: Floats, start: Floats) -> None:
        self.scenario = scenario
        self.base_from_scan = base_from_scan
        self.start = start
        self.dt = 1 / robot_of(scenario).rate
        self.legs: list[Leg] = []
        self.places: list[Floats] = []
        self.shots: list[Shot] = []
        self.waited = 0.0
        self._joints = start
        self._ledger = Ledger(scenario, PLANNING_DOUBT, face)

    @property
    def duration(self) -> float:
        return self.dt * sum(len(places) for places in self.places)

    def append(self, leg: Leg) -> None:
        """Time a leg as fast as the arm, the laser and the skin's cooling allow."""
        joints = self._solved(leg)
        began = self.duration
        if leg.region is None or leg.skin is None or leg.demonstrated is None:
            places = time_path(leg.poses[:, :3, 3], joints, np.full(len(joints), np.inf), self.scenario, self.dt)
        else:
            if leg.nodes is None or leg.spots is None:
                places, times, spots = self._at_fixed_rate(leg.poses, leg.skin, leg.demonstrated, joints)
            else:
                places, times = self._with_cooling(leg, joints)
                spots = leg.spots
            for time, spot in zip(times, spots, strict=True):
                self.shots.append(Shot(began + time, spot, leg.region, leg.pass_index))
        self.legs.append(leg)
        self.places.append(places)
        self._joints = joints[-1]

    def ready_shots(self, leg: Leg, delay: float, patience: float) -> Mask:
        """Which shots of a leg, begun `delay` seconds from now, need wait no more than `patience` seconds each."""
        times = self.duration + delay + self._aimed(leg, self._solved(leg))[1]
        ready = np.zeros(len(times), bool)
        for index, scan_from_spot in enumerate(leg.at_spots):
            wait = cooling_wait(self._ledger, times[index], scan_from_spot, leg.region, patience)
            if wait is not None:
                ready[index] = True
                times[index:] += wait
                self._ledger.add(times[index], scan_from_spot, leg.pass_index, leg.region)
        for _ in range(ready.sum()):
            self._ledger.drop_last()
        return ready

    def _solved(self, leg: Leg) -> Floats:
        return reach.solve(self.scenario, leg.poses, self.base_from_scan, self._joints)

    def _at_fixed_rate(
        self, poses: Floats, skin: Floats, demonstrated: Floats, joints: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The places, and the times and spots of the pulses, at the demonstration's own tempo."""
        tempo = 1 / np.abs(np.gradient(demonstrated))
        caps = np.minimum(tempo, SMEAR / self.scenario.laser.pulse_length / _steps(skin))
        places = time_path(poses[:, :3, 3], joints, caps, self.scenario, self.dt)
        ticks = np.arange(4, len(places) - 4, round(pulse_slot(self.scenario) / self.dt))
        return places, ticks * self.dt, skin[np.round(places[ticks]).astype(int)]

    def _with_cooling(self, leg: Leg, joints: Floats) -> tuple[Floats, Floats]:
        began = self.duration
        places, times = self._aimed(leg, joints)
        waits = cooling_gaps(self._ledger, leg, began + times)
        if not waits.any():
            return places, times
        self.waited += float(waits.sum())
        places, times = self._aimed(leg, joints, np.diff(times) + waits[1:])
        rest = math.ceil(waits[0] / self.dt)
        times = times + rest * self.dt
        self._ledger.times[-len(times) :] = began + times
        return np.r_[np.zeros(rest), places], times

    def _aimed(self, leg: Leg, joints: Floats, gaps: Floats | None = None) -> tuple[Floats, Floats]:
        """The places and the shots' times, with at least `gaps` between shots; without those, at the laser's rate."""
        if leg.nodes is None or leg.skin is None:
            raise ValueError("the leg has no chosen shots")
        if gaps is None:
            gaps = np.full(max(len(leg.nodes) - 1, 0), pulse_slot(self.scenario) - 1e-6)
        caps = np.full(len(joints), np.inf)
        laser = self.scenario.laser
        speed = min(leg.firing_speed, closing_up(laser.spot) / LATENESS, SMEAR / laser.pulse_length)
        firing = np.add.outer(leg.nodes, (-1, 0, 1))  # the tool gathers speed from one node to the next
        caps[firing] = speed / _steps(leg.skin)[firing].max(axis=1, keepdims=True)
        timed = time_on_beats if laser.is_paced else time_shots
        return timed(leg.poses[:, :3, 3], joints, caps, leg.nodes, gaps, self.scenario, self.dt)


def _steps(path: Floats) -> Floats:
    """Metres per node, at each node."""
    return np.asarray(np.linalg.norm(np.gradient(path, axis=0), axis=1) + 1e-12)
