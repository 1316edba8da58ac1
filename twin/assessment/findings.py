"""Everything that is measured on a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import Floats, Ints
from twin.assessment.dose import RegionDose, region_dose
from twin.control.log import Event, Log, Trigger
from twin.dosing.fluence import Pulses, landings
from twin.face.aim import aim
from twin.face.face import Face
from twin.face.skin_map import Label, SkinMap
from twin.face.surface import hits
from twin.geometry.frames import inverse
from twin.robot.clearance import clearances
from twin.robot.kinematics import Kinematics
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario
from twin.truth.skin import TrueSkin, true_skin
from twin.truth.values import Truth
from twin.truth.worlds import as_believed

_MEASURED_EVERY = 0.008


@dataclass(frozen=True, eq=False)
class Trespass:
    """A pulse whose light reached a keep-out.

    `unforeseeable`: the head had moved since the newest frame to arrive. `unmapped`: the skin map had it as skin.
    """

    time: float
    zone: str
    eye: bool
    unforeseeable: bool
    unmapped: bool = False


@dataclass(frozen=True, eq=False)
class Misaim:
    """A pulse that left beyond the `limit` of its `standoff` or `incidence`. `unforeseeable` is as for a trespass."""

    time: float
    limit: Literal["standoff", "incidence"]
    unforeseeable: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """What a run did. `labels` and `passes` are each pulse's region and pass.

    `misses` are the metres from each aimed pulse to its target. `standoff_error` and `incidence` are the worst of
    any pulse.
    """

    pulses: Pulses
    labels: tuple[str, ...]
    passes: Ints
    misses: Floats
    unasked: int
    regions: tuple[RegionDose, ...]
    trespasses: tuple[Trespass, ...]
    clearance: dict[str, float]
    contacts: tuple[Event, ...]
    duration: float
    tool_speed: float
    misaims: tuple[Misaim, ...]
    standoff_error: float
    incidence: float

    @property
    def peak_temperature(self) -> float:
        """The most that lasted, in °C."""
        return max(float(dose.heat.peaks.max()) for dose in self.regions)

    @property
    def flash_temperature(self) -> float:
        return max(float(dose.heat.flashes.max()) for dose in self.regions)

    @property
    def aim_error(self) -> float | None:
        """The 95th percentile of the misses."""
        landed = self.misses[np.isfinite(self.misses)]
        return float(np.quantile(landed, 0.95)) if len(landed) else None

    @property
    def eye_shots(self) -> int:
        return sum(trespass.eye for trespass in self.trespasses)


def assess(log: Log, face: Face, scenario: Scenario, truth: Truth | None = None) -> Findings:
    """Cast each pulse from where the beam and the head were when it left. With no truth, the cell is as believed."""
    truth = truth or as_believed(scenario)
    kinematics = Kinematics(robot_of(scenario), truth.flange_from_tool(scenario))
    motion = log.motion
    poses = inverse(log.pulses.heads) @ kinematics.forward_many(log.pulses.joints)
    pulses = Pulses(log.pulses.times, log.energies, poses, hits(face.shielded, poses[:, :3, 3], poses[:, :3, 2]))
    asked = [_trigger_of(time, log.triggers) for time in pulses.times]
    aimed_at = np.where(np.isfinite(pulses.spots), pulses.spots, pulses.poses[:, :3, 3])
    labels = tuple(by.region if by else face.nearest_region(at) for by, at in zip(asked, aimed_at, strict=True))
    passes = np.maximum.accumulate(np.array([by.pass_index if by else 0 for by in asked], int))
    landed = landings(pulses, scenario.laser, face.shielded)
    misses = [
        np.linalg.norm(at - by.target)
        for by, at in zip(asked, pulses.spots, strict=True)
        if by and by.target is not None
    ]
    steps, tips = np.diff(motion.times), kinematics.forward_many(motion.joints)[:, :3, 3]
    own = {name: np.array([label == name for label in labels], bool) for name in face.regions}
    doses = tuple(
        region_dose(region, face, scenario, pulses, passes, own[name], landed, truth.skin.melanin_ratio)
        for name, region in face.regions.items()
    )
    unseen = _unseen_moves(log, pulses, scenario, truth)
    aims = aim(face.shielded, poses)
    standoff_errors = np.abs(aims.standoffs - scenario.tool.standoff)
    return Findings(
        pulses,
        labels,
        passes,
        np.array(misses),
        sum(by is None for by in asked) if log.triggers else 0,
        doses,
        _trespasses(pulses, landed[0], unseen, face, scenario),
        *_contacts(log, face, scenario),
        float(steps.sum()),
        float((np.linalg.norm(np.diff(tips, axis=0), axis=1) / steps).max(initial=0)),
        tuple(_misaims(pulses.times, standoff_errors, aims.incidences, unseen, scenario)),
        float(np.fmax.reduce(standoff_errors, initial=0)),
        float(np.fmax.reduce(aims.incidences, initial=0)),
    )


def keep_outs_reached(skin: SkinMap, points: Floats, true: TrueSkin | None = None) -> Ints:
    """(n,) the gravest label that each pulse lit, or `SKIN`, from its (n, rays, 3) landing points.

    What is `true` counts besides what the map says, so that hair which the map missed fails the verdict.
    """
    landed = np.isfinite(points[..., 0])
    labels = np.zeros(landed.shape, int)
    labels[landed] = skin.at(points[landed])
    if true is not None:
        unchallenged = landed & ~skin.barred[labels]
        labels[unchallenged] = true.at(points[unchallenged])
    gravity = skin.barred[labels].astype(int) + skin.is_eye[labels]
    gravest = np.take_along_axis(labels, gravity.argmax(axis=1)[:, None], axis=1)[:, 0]
    return np.where(skin.barred[gravest], gravest, Label.SKIN)


def _trigger_of(time: float, triggers: tuple[Trigger, ...]) -> Trigger | None:
    nearest = min(triggers, key=lambda trigger: abs(trigger.time - time), default=None)
    return nearest if nearest and abs(nearest.time - time) < 0.02 else None


def _unseen_moves(log: Log, pulses: Pulses, scenario: Scenario, truth: Truth) -> Floats:
    """(n,) metres that the skin under each pulse had moved since the newest frame that can have arrived in time."""
    if not len(pulses):
        return np.empty(0)
    blind = truth.camera.latency + 1 / scenario.camera.rate + truth.laser.delay + _MEASURED_EVERY
    seen = log.motion.heads[np.maximum(np.searchsorted(log.motion.times, pulses.times - blind) - 1, 0)]
    at_standoff = pulses.poses @ (0, 0, scenario.tool.standoff, 1)
    return np.asarray(np.linalg.norm(np.einsum("nij,nj->ni", seen - log.pulses.heads, at_standoff), axis=1))


def _trespasses(pulses: Pulses, points: Floats, unseen: Floats, face: Face, scenario: Scenario) -> tuple[Trespass, ...]:
    skin = face.skin
    reached = keep_outs_reached(skin, points, true_skin(scenario.face, face.landmarks))
    as_mapped = keep_outs_reached(skin, points) if reached.any() else reached
    return tuple(
        Trespass(
            float(pulses.times[pulse]),
            skin.names[reached[pulse]],
            eye=bool(skin.is_eye[reached[pulse]]),
            unforeseeable=_is_flinch(float(unseen[pulse]), scenario),
            unmapped=bool(as_mapped[pulse] == Label.SKIN),
        )
        for pulse in np.flatnonzero(reached)
    )


def _misaims(
    times: Floats, standoff_errors: Floats, incidences: Floats, unseen: Floats, scenario: Scenario
) -> Iterator[Misaim]:
    """A flinch excuses a standoff only by as far as the head went."""
    tool = scenario.tool
    for time, error, incidence, moved in np.column_stack([times, standoff_errors, incidences, unseen]).tolist():
        flinched = _is_flinch(moved, scenario)
        if error > tool.standoff_tolerance:
            yield Misaim(time, "standoff", flinched and error <= tool.standoff_tolerance + moved)
        elif incidence > tool.max_incidence:
            yield Misaim(time, "incidence", flinched)


def _is_flinch(unseen_move: float, scenario: Scenario) -> bool:
    """A shot was sound for the head as last seen if the head has since moved by more than the margin that is kept."""
    return unseen_move > scenario.safety.margin / 2


def _contacts(log: Log, face: Face, scenario: Scenario) -> tuple[dict[str, float], tuple[Event, ...]]:
    motion = log.motion
    if len(motion.times) < 2:
        return {}, ()
    every = slice(None, None, max(round(_MEASURED_EVERY / float(np.median(np.diff(motion.times)))), 1))
    gaps = clearances(scenario, face, motion.joints[every], motion.heads[every])
    return gaps.least, tuple(Event(float(motion.times[every][at]), "contact", name) for at, name in gaps.contacts())
