"""Find the skin that a pass has missed, and the pulse that would make up for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Mask
from twin.dosing.fluence import lit_by, times_hit
from twin.dosing.ledger import PLANNING_DOUBT, Ledger
from twin.face.aim import aim
from twin.face.regions.region import Skin
from twin.planning.plan import Shot
from twin.planning.pose_check import PoseCheck

_SHIFTS = np.linspace(-0.6, 0.6, 9)  # of a spot's radius: how far from the planned shot a touch-up is tried
_LEAST_GAIN = 0.2  # of the skin that the shot was to light, or of half a spot. Less is not worth a second hit
_OVERLAP_COST = 0.2  # of skin hit once more, where new skin is worth one
_SHIFT_COST = 0.1  # of the shot's skin, for a shift by one radius, so that of equals the planned place wins
_OVERLAP_DOUBT = 0.005  # of a region, by which the estimate of its overlap may be too low
_NEARBY = 2.5  # times a spot's reach from the planned shot: all the skin that a touch-up could light
_WARMING = 8  # times its reach, from beyond which an earlier pulse is left to the gate


class Given(NamedTuple):
    """A pulse as the controller believes it landed. `scan_from_spot` is the tool's pose, moved to the spot."""

    time: float
    scan_from_spot: Floats
    pass_index: int
    region: str


class TouchUp(NamedTuple):
    """A pulse from `scan_from_tool` on `target`, which would light `gain` m² of missed skin."""

    scan_from_tool: Floats
    target: Floats
    gain: float


class GapFinder:
    """The choice of touch-ups, within the plan's own margins and the limits on dose and overlap."""

    def __init__(self, check: PoseCheck) -> None:
        self._check = check
        self._scenario = check.scenario
        self._spot = check.scenario.laser.spot
        self._skins: dict[str, list[Skin]] = {}  # by what the limit on overlap holds for, such as the whole face
        for name, region in check.face.regions.items():
            judged_as = name if check.face.is_lesion(name) else check.scenario.asked_as(name)
            self._skins.setdefault(judged_as, []).append(region.skin(check.face.surface, self._spot.grain))
        shifts = self._spot.radius * np.stack(np.meshgrid(_SHIFTS, _SHIFTS), axis=-1).reshape(-1, 2)
        self._shifts = shifts[np.argsort(np.linalg.norm(shifts, axis=1), kind="stable")]

    def touch_up(self, shot: Shot, scan_from_tool: Floats, given: Sequence[Given]) -> TouchUp | None:
        """For a shot that was planned from that pose, and was not fired or landed elsewhere. None if none pays."""
        poses, at_spots = self._candidates(scan_from_tool)
        gains, again, allowed, planned_area = self._effects(shot, at_spots, given)
        worth = gains - _OVERLAP_COST * again
        worth -= _SHIFT_COST * planned_area * np.linalg.norm(self._shifts, axis=1) / self._spot.radius
        order = np.argsort(-worth, kind="stable")
        order = order[(allowed & (gains > _LEAST_GAIN * max(planned_area, self._spot.area / 2)))[order]]
        if self._check.face.is_lesion(shot.region):
            order = order[order == 0]  # its pulse is centred, or is not fired
        spare = self._check.spare_to_fire(poses[order], shot.region) if len(order) else np.empty(0)
        ledger = self.ledger_near(shot.target, given)
        for index in order[spare >= 0]:
            if not ledger.exceeds(self._scenario.safety.max_pulses, at_spots[index], shot.pass_index):
                return TouchUp(poses[index], at_spots[index, :3, 3], float(gains[index]))
        return None

    def ledger_near(self, target: Floats, given: Sequence[Given]) -> Ledger:
        """Of the pulses that matter to one more at that place."""
        ledger = Ledger(self._scenario, PLANNING_DOUBT, self._check.face)
        spots = np.array([pulse.scan_from_spot[:3, 3] for pulse in given]).reshape(-1, 3)
        for index in np.flatnonzero(np.linalg.norm(spots - target, axis=1) < _WARMING * self._spot.reach).tolist():
            ledger.add(*given[index])
        return ledger

    def _candidates(self, scan_from_tool: Floats) -> tuple[Floats, Floats]:
        """(n, 4, 4) poses beside the planned one, at the standoff, and the same moved to their spots."""
        poses = np.tile(scan_from_tool, (len(self._shifts), 1, 1))
        poses[:, :3, 3] += self._shifts @ scan_from_tool[:3, :2].T
        at_spots = poses.copy()
        spots = aim(self._check.face.shielded, poses).spots
        beam = scan_from_tool[:3, 2]
        standoff = self._scenario.tool.standoff
        at_spots[:, :3, 3] = np.where(np.isfinite(spots), spots, poses[:, :3, 3] + standoff * beam)
        poses[:, :3, 3] = at_spots[:, :3, 3] - standoff * beam
        return poses, at_spots

    def _effects(self, shot: Shot, at_spots: Floats, given: Sequence[Given]) -> tuple[Floats, Floats, Mask, float]:
        """For each candidate: m² of missed skin lit, m² lit again, and whether the overlap stays allowed.

        Last comes the skin that the planned shot was to light.
        """
        landed = np.array([pulse.scan_from_spot for pulse in given if pulse.pass_index == shot.pass_index])
        landed = landed.reshape(-1, 4, 4)
        most_overlap = self._scenario.treatment.overlap_limit - _OVERLAP_DOUBT
        gains = np.zeros(len(at_spots))
        again = np.zeros(len(at_spots))
        allowed = np.ones(len(at_spots), bool)
        planned_area = 0.0
        for skins in self._skins.values():
            nears = [np.linalg.norm(skin.points - shot.target, axis=1) < _NEARBY * self._spot.reach for skin in skins]
            if not any(near.any() for near in nears):
                continue
            hit_twice = 0.0
            doubled = np.zeros(len(at_spots))
            for skin, near in zip(skins, nears, strict=True):
                hits = times_hit(skin.points, landed, self._spot, skin.normals)
                sample, candidate, _ = lit_by(skin.points[near], at_spots, self._spot, skin.normals[near])
                lit = np.zeros((len(at_spots), near.sum()))
                lit[candidate, sample] = skin.areas[near][sample]
                hit_twice += float(skin.areas @ (hits > 1))
                doubled += lit @ (hits[near] == 1)
                gains += lit @ (hits[near] == 0)
                again += lit @ (hits[near] > 0)
                planned_area += float(lit[0].sum())
            area = sum(skin.areas.sum() for skin in skins)
            allowed &= (hit_twice + doubled <= most_overlap * area) | (doubled == 0)
        return gains, again, allowed, planned_area
