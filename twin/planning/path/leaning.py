"""Hold the tool over a filled region as the hand did, as far as the limits allow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from twin.arrays import Floats, Mask
from twin.face.aim import aim
from twin.face.face import Face
from twin.face.normals import skin_normals
from twin.face.regions.access import MOST_LEAN, within
from twin.geometry.frames import poses_along, unit
from twin.learning.skill import Skill
from twin.learning.tilt import on_skin
from twin.planning import reach
from twin.planning.path.adapt import carried_axes, warp_onto
from twin.planning.path.transit import approach, lookout
from twin.planning.plan import Leg
from twin.planning.pose_check import PoseCheck
from twin.robot.placement import lying
from twin.settings.scenario import Scenario

# Shares of the way from the planner's direction to the hand's, to which a node that breaks a limit falls back in turn.
_SHARES = (*np.linspace(1, 0, 9)[1:], 0.0, 0.0, 0.0)
_CHECKED_EVERY = 4  # nodes, which are about a millimetre apart
_EASING = 3  # nodes over which the share changes
_STEADY = 2  # nodes over which the lean is smoothed, since each ripple of it slows the whole arm
_RESERVE = 0.002  # m of clearance, for the nodes between those that are checked
_ARM_RESERVE = 0.007  # m. With less to spare, the plan would seek another branch than the one that was checked
_ONTO_NEIGHBOURS = 0.5  # share of a spot's stretch, since the margins forbid some and gaps take up some
_KEPT = np.radians(2)  # from the hand's direction, within which it counts as kept


def leant(leg: Leg, skill: Skill, face: Face, scenario: Scenario) -> Leg:
    """The leg with the skill's tilt. It pivots on the skin, so the path and the shots stay where they are."""
    if (hand := _as_the_hand(leg, skill, face, scenario)) is None or leg.skin is None:
        return leg
    skin = leg.skin
    normals, wanted = hand
    own = -leg.poses[:, :3, 2]
    change = within(wanted, normals, MOST_LEAN * scenario.tool.max_incidence) - own
    change = gaussian_filter1d(change, _STEADY, axis=0, mode="nearest")

    def poses(shares: Floats) -> Floats:
        outwards = unit(own + shares[:, None] * change)
        return poses_along(skin + scenario.tool.standoff * outwards, -outwards, leg.poses[:, :3, 0])

    limits = _Limits(leg, face, scenario)
    most = np.ones(len(own))
    for less in _SHARES:
        held = poses(gaussian_filter1d(minimum_filter1d(most, 6 * _EASING + 1), _EASING, truncate=3))
        if not (broken := limits.broken(held)).any():
            spots = None if leg.nodes is None else aim(face.shielded, held[leg.nodes]).spots
            return replace(leg, poses=held, spots=spots)
        most[broken] = less
    return leg


def widening(skill: Skill, scenario: Scenario) -> float:
    """About the share of the skin that is hit twice for the hand's tilt, which stretches each spot."""
    if skill.tilt is None:
        return 0.0
    cosines = skill.tilt.usual.decode(np.linspace(0, 1, 16))[0][:, 2]
    stretches = 1 / np.maximum(cosines, np.cos(MOST_LEAN * scenario.tool.max_incidence)) - 1
    return _ONTO_NEIGHBOURS * float(stretches.mean())


def notes_on_tilt(legs: Sequence[Leg], skill: Skill, face: Face, scenario: Scenario) -> Iterator[str]:
    """How much of the hand's tilt a plan has, and what limited the rest."""
    found = [(*hand, -leg.poses[:, :3, 2]) for leg in legs if (hand := _as_the_hand(leg, skill, face, scenario))]
    if not found:
        return
    normals, wanted, held = map(np.vstack, zip(*found, strict=True))
    tilts = _angles(wanted, normals)
    lost = _angles(wanted, held)
    most = MOST_LEAN * scenario.tool.max_incidence
    too_oblique = tilts > most + _KEPT
    hindered = _angles(within(wanted, normals, most), held) > _KEPT
    low, high = np.degrees([tilts.min(), tilts.max()])
    kept = np.mean(lost <= _KEPT)
    note = f"The hand's tilt, {low:.0f}° to {high:.0f}° from the normal, is kept on {kept:.0%} of the path."
    causes = {
        f"to {np.degrees(most):.0f}°, for tool.max_incidence": too_oblique,
        "to keep the margins, and the robot clear": hindered,
    }
    if limits := [f"on {where.mean():.0%} {cause}" for cause, where in causes.items() if where.any()]:
        note += f" It was limited, by up to {np.degrees(lost.max()):.0f}°: {'; '.join(limits)}."
    yield f"{note} Turning the wrist takes time, which motion.tilt = false would save."


def _as_the_hand(leg: Leg, skill: Skill, face: Face, scenario: Scenario) -> tuple[Floats, Floats] | None:
    """The (n, 3) normals at a leg's nodes, and the hand's directions from there. A lesion is always met squarely."""
    tilt = skill.tilt
    if tilt is None or leg.region is None or leg.skin is None or leg.demonstrated is None or face.is_lesion(leg.region):
        return None
    warp = warp_onto(skill, face.regions[leg.region], scenario.region_settings(leg.region))
    phases = (
        leg.demonstrated / skill.period if skill.period else np.minimum(leg.demonstrated / np.ptp(skill.clock.times), 1)
    )
    normals = skin_normals(face.surface, leg.skin, face.centre)
    leans, _ = tilt.usual.decode(phases)
    return normals, on_skin(leans, normals, carried_axes(tilt, skill.demonstration.mean(axis=0), warp))


class _Limits:
    """Where other poses for a leg lack what a plan must keep, and have less of it than the leg's own."""

    def __init__(self, leg: Leg, face: Face, scenario: Scenario) -> None:
        self._check = PoseCheck(scenario, face)
        self._region = str(leg.region)
        self._base_from_scan = lying(scenario, face.scan_from_head)
        from_the_start = np.vstack([[lookout(face, scenario)], leg.poses])  # so that it is the plan's own branch
        self._near = reach.choose_start(scenario, face, from_the_start, self._base_from_scan)
        self._checked = np.arange(0, len(leg.poses), _CHECKED_EVERY)
        self._firing = np.empty(0, int) if leg.nodes is None else leg.nodes
        self._needed = [np.minimum(spare, 0) - 1e-9 for spare in self._spares(leg.poses)]

    def broken(self, poses: Floats) -> Mask:
        broken = np.zeros(len(poses), bool)
        nodes = self._checked, self._checked, self._firing, [0, -1]
        for at, spare, needed in zip(nodes, self._spares(poses), self._needed, strict=True):
            broken[at] |= spare < needed
        return broken

    def _spares(self, poses: Floats) -> list[Floats]:
        check = self._check
        moving = poses[self._checked], self._base_from_scan, self._near
        ways_off = (check.arm_clearance(approach(end)[::_CHECKED_EVERY], *moving[1:]).min() for end in poses[[0, -1]])
        return [
            check.arm_clearance(*moving) - check.envelope.clearance.plan - _ARM_RESERVE,
            check.spare_at_face(*moving) - _RESERVE,
            check.spare_to_fire(poses[self._firing], self._region) if len(self._firing) else np.empty(0),
            np.array(list(ways_off)) - check.envelope.clearance.plan - _ARM_RESERVE,
        ]


def _angles(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.arccos(np.clip(np.vecdot(first, second), -1, 1)))
