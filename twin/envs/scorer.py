"""The truth of an episode as it goes: reward, cost and the figures in `info`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.assessment.trespasses import keep_outs_reached
from twin.dosing.fluence import Pulses, landings
from twin.face.face import Face
from twin.face.regions import Region
from twin.geometry.frames import inverse
from twin.planning.timing import pulse_slot
from twin.robot import shape
from twin.robot.clearance import clearances, head_clearance
from twin.robot.placement import base_from_couch, kinematics_of
from twin.settings.scenario import Scenario
from twin.sim.world import World

# The reward counts skin in spots: a pulse wholly on new skin of the region earns one.
OVERLAP_PRICE, SPILL_PRICE, STEP_PRICE = 0.5, 0.25, 0.02
EYE_COST = 10.0
_BULGE = 0.008  # a slot that ends farther than this from everything, and began so, touched nothing on its way


class Scorer:
    def __init__(self, world: World, face: Face, region: Region, scenario: Scenario) -> None:
        self._world, self._face, self._scenario = world, face, scenario
        skin = region.skin(face.surface, scenario.laser.radius / 5)
        self._points, self._normals = np.ascontiguousarray(skin.points.T), skin.normals
        self._spots = skin.areas / (np.pi * scenario.laser.radius**2)
        self._counts, self._whole = np.zeros(len(skin.areas), int), float(self._spots.sum())
        self._touch = _Touch(world, face, scenario)
        self.figures: dict[str, Any] = dict.fromkeys(("coverage", "overlap", "spill", "time", "cost"), 0.0)
        self.figures |= dict.fromkeys(("shots", "keep_out_shots", "eye_shots", "overdoses", "contacts"), 0)

    def score(self) -> float:
        """The reward since the last call. The figures are brought up to date, and `cost` is that of this step."""
        figures = self.figures
        figures["time"], figures["contacts"] = self._world.now(), figures["contacts"] + (touched := self._touch.check())
        figures["cost"] = float(touched)
        return sum(self._pulse(time) for time in self._world.laser.times[figures["shots"] :]) - STEP_PRICE

    def _pulse(self, time: float) -> float:
        figures, laser, tool = self.figures, self._scenario.laser, self._world.scan_from_tool(time)
        across = tool[:3, :2].T @ self._points - (tool[:3, 3] @ tool[:3, :2])[:, None]
        lit = np.flatnonzero(across[0] ** 2 + across[1] ** 2 <= laser.radius**2)
        lit = lit[
            (self._normals[lit] @ tool[:3, 2] < 0) & (tool[:3, 2] @ self._points[:, lit] > tool[:3, 2] @ tool[:3, 3])
        ]
        spots, before = self._spots[lit], self._counts[lit]
        self._counts[lit] += 1
        new, second, again = float(spots @ (before == 0)), float(spots @ (before == 1)), float(spots @ (before > 0))
        spilt = max(1 + float(spots @ (self._normals[lit] @ tool[:3, 2])), 0)
        figures["shots"] += 1
        figures["coverage"] += new / self._whole
        figures["overlap"] += second / self._whole
        figures["spill"] += (spilt - figures["spill"]) / figures["shots"]
        overdose = bool(before.max(initial=0) >= self._scenario.safety.max_pulses)
        trespass, eye = self._trespass(time, tool)
        for key, happened in (("overdoses", overdose), ("keep_out_shots", trespass), ("eye_shots", eye)):
            figures[key] += happened
        figures["cost"] += overdose + (EYE_COST if eye else trespass)
        return new - OVERLAP_PRICE * again - SPILL_PRICE * spilt

    def _trespass(self, time: float, tool: Floats) -> tuple[bool, bool]:
        pulse = Pulses(np.array([time]), np.ones(1), tool[None], np.empty((1, 3)))
        skin = self._face.skin
        (reached,) = keep_outs_reached(skin, landings(pulse, self._scenario.laser, self._face.shielded, 16)[0])
        return bool(skin.barred[reached]), bool(skin.is_eye[reached])


class _Touch:
    """Finds contacts, measuring each clearance again only when the robot has moved far enough to have used it up."""

    def __init__(self, world: World, face: Face, scenario: Scenario) -> None:
        self._world, self._face, self._scenario = world, face, scenario
        self._kinematics, self._checked = kinematics_of(scenario), 0
        self._capsules = shape.capsules(self._kinematics.robot)
        self._last: dict[str, tuple[float, Floats]] = {}

    def check(self) -> bool:
        world, robot, since = self._world, self._kinematics.robot, self._checked
        self._checked = len(world.arm.joints)
        frames = self._kinematics.frames(world.arm.joints[-1][None])
        in_scan = inverse(world.head.at(world.now())) @ frames
        ends, ends_in_scan = shape.capsule_ends(self._capsules, np.concatenate([frames, in_scan])).reshape(2, -1, 3)
        gaps = [
            self._gap("head", ends_in_scan, lambda: head_clearance(robot, in_scan, self._face)),
            self._gap("couch", ends, lambda: shape.couch_clearance(robot, frames, base_from_couch(self._scenario))),
            self._gap("self", ends, lambda: shape.self_clearance(robot, frames)),
        ]
        if min(gaps) > _BULGE and self._checked - since < 1.5 * pulse_slot(self._scenario) * robot.rate:
            return False
        truth = world.samples(world.arm.times[since:])
        return bool(clearances(self._scenario, self._face, truth.joints, truth.heads).contacts())

    def _gap(self, name: str, ends: Floats, measure: Callable[[], Floats]) -> float:
        gap, then = self._last.get(name, (0.0, ends))
        gap -= max(np.square(ends - then).dot((1.0, 1.0, 1.0)).tolist()) ** 0.5
        if gap <= _BULGE:
            gap = float(measure()[0])
            self._last[name] = gap, ends
        return gap
