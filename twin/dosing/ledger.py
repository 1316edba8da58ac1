"""The pulses given so far, and what one more would do. The planner and the supervisor both ask here."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.dosing.damage import harmless_celsius
from twin.dosing.deposit import RADIAL_STEP
from twin.dosing.limits import MELANIN_MARGIN, HeatLimits, largest_dose, remedy
from twin.dosing.pigment import Pigment
from twin.face.face import Face
from twin.face.regions.left_out import title_of
from twin.settings.scenario import Scenario

# Metres by which a spot may be off. The planner allows for more than the supervisor, so that its shots are not refused.
FIRING_DOUBT = 0.00025
PLANNING_DOUBT = 0.0005
_PROBES = 160
_SLOPE = 1.2  # spots on sloping skin are up to this much farther apart than they look down the beam
_HALF_CELL = 0.0005  # m by which a cell of the skin map reaches past its middle
_ROUNDING = 1e-11  # m, so that a crossing of two rims counts as inside both
_BEAM = np.array([0.0, 0.0, 1.0])
_TINY = 1e-200


class _Neighbours(NamedTuple):
    """Earlier spots as seen down a new pulse's beam: their `rows`, (n, 2) `centres`, and radians of roll."""

    rows: Ints
    centres: Floats
    rolls: Floats

    def places_of(self, probes: Floats) -> Floats:
        """(spots, probes, 2): where the (m, 2) probes lie across each one's own beam."""
        cosine, sine = np.cos(self.rolls), np.sin(self.rolls)
        return np.asarray((probes - self.centres[:, None]) @ np.array([[cosine, sine], [-sine, cosine]]).T)


class Ledger:
    """The account of a treatment's pulses. Each is given by `scan_from_spot`: the tool's pose, moved to its spot.

    Every answer is a worst case: the strongest pulse, square on, on the darkest skin that the type may be, with each
    spot `doubt` metres wider. A pulse has the energy of its `region`, or with none the laser's own. All of the
    skin under it heats as the darkest that it may light on the `face`. With no face, all skin is plain.
    """

    def __init__(self, scenario: Scenario, doubt: float, face: Face | None = None) -> None:
        self._face = face
        self._scenario = scenario
        self._spot = scenario.laser.spot
        self._doubt = doubt
        # Places under a pulse at which its heat is checked, the middle first.
        self.probes = np.vstack([np.zeros(2), self._spot.samples(_PROBES, doubt)])
        self._melanin_ratio = math.nan
        self.believe(HeatLimits.of(scenario), MELANIN_MARGIN)
        self.poses: Floats = np.empty((0, 4, 4))
        self.times = np.empty(0)
        self._passes = np.empty(0, int)
        self._joules = np.empty(0)
        self._on_lesions = np.empty(0, bool)

    def believe(self, limits: HeatLimits, melanin_ratio: float) -> None:
        """From now on, go by the limits of skin with at most that many times the melanin of its type."""
        if melanin_ratio == self._melanin_ratio:
            return
        self._melanin_ratio = melanin_ratio
        self._limits = limits
        self._pigment = self._face and Pigment(self._face, self._scenario, min(melanin_ratio / MELANIN_MARGIN, 1))
        self._most_gain = self._pigment.most(is_lesion=True) if self._pigment else 1.0
        response = limits.response
        # Kelvin per joule that are never passed, lasting and momentary, at each distance from the axis.
        self._most = np.column_stack([response.lasting.rises.max(axis=0), response.momentary.rises.max(axis=0)])
        self._harmless = harmless_celsius(limits.damage_share, float(np.ptp(response.sampled_ages)))
        own_off_axis = self._spot.off_axis(self.probes, self._doubt)
        self._own_history = response.momentary.summed(own_off_axis[None], response.sampled_ages[:, None]).T

    def between(self, start: float, end: float) -> list[tuple[float, Floats, float]]:
        """The time, pose and most joules of each pulse after `start` and up to `end`."""
        (rows,) = ((self.times > start) & (self.times <= end)).nonzero()
        return sorted(((self.times[row], self.poses[row], self._joules[row]) for row in rows), key=lambda one: one[0])

    def add(self, time: float, scan_from_spot: Floats, pass_index: int, region: str | None = None) -> None:
        self.poses = np.concatenate([self.poses, scan_from_spot[None]])
        self.times = np.append(self.times, time)
        self._passes = np.append(self._passes, pass_index)
        self._joules = np.append(self._joules, self._scenario.laser_in(region).most_energy)
        self._on_lesions = np.append(self._on_lesions, self._is_lesion(region))

    @classmethod
    def of_one_pass(cls, scenario: Scenario, doubt: float, poses: Floats) -> "Ledger":
        """With pulses at (n, 4, 4) poses that are not yet timed, so that only `exceeds` means anything."""
        ledger = cls(scenario, doubt)
        ledger.poses = poses
        ledger.times = np.zeros(len(poses))
        ledger._passes = np.zeros(len(poses), int)
        ledger._joules = np.full(len(poses), scenario.laser.most_energy)
        return ledger

    def drop_last(self) -> None:
        self.poses = self.poses[:-1]
        self.times = self.times[:-1]
        self._passes = self._passes[:-1]
        self._joules = self._joules[:-1]
        self._on_lesions = self._on_lesions[:-1]

    def exceeds(self, most: int, scan_from_spot: Floats, pass_index: int) -> bool:
        """Whether a pulse would give some skin more than `most` in this pass."""
        near = self._near(scan_from_spot, 2 * (self._spot.reach + self._doubt))
        same_pass = self._passes[near.rows] == pass_index
        centres = near.centres[same_pass]
        if len(centres) < most or not self._may_share_skin(centres, most):
            return False
        with_own = _Neighbours(near.rows, np.concatenate([centres, [(0, 0)]]), np.append(near.rolls[same_pass], 0))
        probes = self._spot.crossings(with_own.centres, with_own.rolls, self._doubt)
        wider = self._doubt + _ROUNDING
        lit = self._spot.lights(with_own.places_of(probes[self._spot.lights(probes, wider)]), wider)
        return bool((lit.sum(axis=0) > most).any())

    def overheats(
        self,
        time: float,
        scan_from_spot: Floats,
        headroom: Floats | float = 0.0,
        region: str | None = None,
        since: float = -math.inf,
        excess: float = 1.0,
    ) -> bool:
        """Whether a pulse at that time would break either limit on heat, were the skin `headroom` kelvin warmer.

        That may be one for each of the `probes`. Only the pulses after `since` are counted, on skin that has been seen
        to warm `excess` times as much.
        """
        spot = self._spot
        joules = self._scenario.laser_in(region).most_energy
        near = self._near(scan_from_spot, 2 * spot.reach - spot.disc.reach + self._limits.response.reach)
        if since > -math.inf:
            recent = self.times[near.rows] > since
            near = _Neighbours(near.rows[recent], near.centres[recent], near.rolls[recent])
        warmest = headroom if isinstance(headroom, float | int) else float(headroom.max())
        if self._far_from_limits(near, joules, excess * self._most_gain, warmest):
            return False
        ages = np.maximum(time - self.times[near.rows], 0)
        gain = self._gain(scan_from_spot, self._is_lesion(region))
        is_too_warm = self._too_warm(near, ages, joules, gain, headroom, excess)
        return is_too_warm or self._burns(near, ages, joules, excess * gain, warmest)

    def too_dark(self, scan_from_spot: Floats, region: str | None) -> str | None:
        """Why a pulse is too strong for the skin there even when that is cool, and what to change; None if not."""
        gain = self._gain(scan_from_spot, self._is_lesion(region))
        largest = largest_dose(self._scenario, gain)
        if self._scenario.laser_in(region).pulse_energy <= largest.pulse_energy:
            return None
        return (
            f"Part of {title_of(region) if region else 'the skin'} is so dark that it heats {gain:.1f} times as much "
            f"as plain {self._scenario.skin_in_words}, and one pulse would overheat it. "
            f"{remedy(self._scenario, region, largest)}"
        )

    def _is_lesion(self, region: str | None) -> bool:
        return self._face is not None and self._face.is_lesion(region)

    def _gain(self, scan_from_spot: Floats, is_lesion: bool) -> float:
        """The highest that the pulse may light, on sloping skin."""
        radius = _SLOPE * (self._spot.reach + self._doubt) + _HALF_CELL
        return self._pigment.near(scan_from_spot[:3, 3], radius, is_lesion) if self._pigment else 1.0

    def _may_share_skin(self, centres: Floats, count: int) -> bool:
        """False only if no `count` of the spots at those (n, 2) centres all overlap each other. It is quick."""
        offsets = centres[:, None] - centres
        overlaps = np.vecdot(offsets, offsets) <= (2 * (self._spot.reach + math.sqrt(2) * self._doubt + _ROUNDING)) ** 2
        # Any two spots of such a group overlap, and each of its `count` members, they included, overlaps both.
        overlapping_both = overlaps.astype(float) @ overlaps  # for each pair, how many spots do
        return bool(np.count_nonzero(overlaps & (overlapping_both >= count)) >= count**2)

    def _far_from_limits(self, near: _Neighbours, joules: float, gain: float, headroom: float) -> bool:
        """Whether the pulse would be safe even if none of the earlier ones had cooled, which is quick to tell."""
        spot = self._spot
        closest = np.hypot(*near.centres.T) - 2 * (spot.reach + self._doubt) + spot.disc.reach
        most = self._most.take((closest / RADIAL_STEP).astype(int), axis=0, mode="clip")
        lasting, momentary = self._joules[near.rows].dot(most).tolist()
        limits = self._limits
        if limits.too_warm(headroom + gain * (lasting + joules * self._most[0, 0])):
            return False
        rises = headroom + gain * (momentary + joules * self._own_history[0])
        return limits.resting + rises.max() <= self._harmless or not limits.burns(rises)

    def _too_warm(
        self, near: _Neighbours, ages: Floats, joules: float, gain: float, headroom: Floats | float, excess: float
    ) -> bool:
        """The warmest span starts with this pulse, or with one so recent that the span holds both.

        This pulse's scattered light reaches those recent spots too, so they are probed as well.
        """
        response = self._limits.response
        recent = ages < response.averaging_time + response.length
        probes = np.vstack([self.probes, near.centres[recent]])
        off_axis = self._spot.off_axis(np.concatenate([near.places_of(probes), probes[None]]), self._doubt)
        starts = np.subtract.outer(response.span_starts, np.append(ages[recent], 0)).ravel()
        energies = np.append(self._joules[near.rows], joules)[:, None]
        rises = excess * response.lasting.summed(off_axis, starts[:, None] + np.append(ages, 0), energies)
        if isinstance(headroom, np.ndarray):
            headroom = np.pad(headroom, (0, int(recent.sum())), constant_values=headroom.max())
        if not self._limits.too_warm(headroom + self._most_gain * rises):
            return False
        of_recent = [self._gain(self.poses[row], bool(self._on_lesions[row])) for row in near.rows[recent]]
        return self._limits.too_warm(headroom + max([gain, *of_recent]) * rises)

    def _burns(self, near: _Neighbours, ages: Floats, joules: float, gain: float, headroom: float) -> bool:
        """The warmth of the earlier pulses is taken to stay as it is, under all of this one's flash and its tail."""
        off_axis = self._spot.off_axis(near.places_of(self.probes), self._doubt)
        rises = self._limits.response.momentary.summed(off_axis, ages[None], self._joules[near.rows, None])
        return self._limits.burns(headroom + gain * (rises.T + joules * self._own_history))

    def _near(self, scan_from_spot: Floats, radius: float) -> _Neighbours:
        offsets = self.poses[:, :3, 3] - scan_from_spot[:3, 3]
        (rows,) = (np.vecdot(offsets, offsets) < (_SLOPE * radius) ** 2).nonzero()
        axes = scan_from_spot[:3, :3]
        offsets = offsets.take(rows, axis=0).dot(axes)
        x_axes, _, beams = self.poses.take(rows, axis=0)[:, :3, :3].transpose(2, 0, 1) @ axes
        # Two spots are as far apart as they look from between their beams. Seen down either beam alone, one on the far
        # side of the nose would seem to lie on the other.
        between = beams + _BEAM
        along = np.vecdot(offsets, between) ** 2 / (np.vecdot(between, between) + _TINY)
        apart = np.maximum(np.vecdot(offsets, offsets) - along, 0)
        across = offsets[:, :2]
        stretch = np.sqrt(apart / (np.vecdot(across, across) + _TINY))
        return _Neighbours(rows, across * stretch[:, None], np.arctan2(x_axes[:, 1], x_axes[:, 0]))
