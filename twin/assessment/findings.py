"""Everything that is measured on a run."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Mask
from twin.assessment.dose import RegionDose, region_dose
from twin.control.log import Event, Log, Trigger
from twin.dosing.fluence import Pulses, landings
from twin.face.face import Face
from twin.face.surface import hits
from twin.geometry.frames import apply, inverse
from twin.robot.clearance import clearances
from twin.robot.placement import kinematics_of
from twin.settings.scenario import Scenario

_MEASURED_EVERY = 0.008


@dataclass(frozen=True, eq=False)
class Trespass:
    """A pulse whose light reached a keep-out. `unforeseeable`: the head had moved since the newest frame to arrive."""

    time: float
    zone: str
    eye: bool
    unforeseeable: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """`labels` name each pulse's region, and `misses` are the metres from each aimed pulse to its target."""

    pulses: Pulses
    labels: tuple[str, ...]
    misses: Floats
    unasked: int
    regions: tuple[RegionDose, ...]
    trespasses: tuple[Trespass, ...]
    clearance: dict[str, float]
    contacts: tuple[Event, ...]
    duration: float
    tool_speed: float

    @property
    def peak_temperature(self) -> float:
        return max(float(dose.heat.peaks.max()) for dose in self.regions)

    @property
    def aim_error(self) -> float | None:
        """The 95th percentile of the misses."""
        landed = self.misses[np.isfinite(self.misses)]
        return float(np.quantile(landed, 0.95)) if len(landed) else None

    @property
    def eye_shots(self) -> int:
        return sum(trespass.eye for trespass in self.trespasses)


def assess(log: Log, face: Face, scenario: Scenario) -> Findings:
    """Cast each pulse from where the tool and the head were when it left."""
    kinematics, motion = kinematics_of(scenario), log.motion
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
    return Findings(
        pulses,
        labels,
        np.array(misses),
        sum(by is None for by in asked) if log.triggers else 0,
        tuple(
            region_dose(region, face, scenario, pulses, passes, np.array([at == name for at in labels], bool), landed)
            for name, region in face.regions.items()
        ),
        _trespasses(log, pulses, landed[0], face, scenario),
        *_contacts(log, face, scenario),
        float(steps.sum()),
        float((np.linalg.norm(np.diff(tips, axis=0), axis=1) / steps).max(initial=0)),
    )


def zones_reached(face: Face, points: Floats) -> Mask:
    """(n, zones), eyes first: which keep-outs the (n, rays, 3) landing points of each pulse are in."""
    flat = points.reshape(-1, 3)
    inside = np.hstack([face.eyes.holding(flat), face.others.holding(flat)])
    return np.asarray(inside.reshape(*points.shape[:2], inside.shape[1]).any(axis=1))


def _trigger_of(time: float, triggers: tuple[Trigger, ...]) -> Trigger | None:
    nearest = min(triggers, key=lambda trigger: abs(trigger.time - time), default=None)
    return nearest if nearest and abs(nearest.time - time) < 0.02 else None


def _trespasses(log: Log, pulses: Pulses, points: Floats, face: Face, scenario: Scenario) -> tuple[Trespass, ...]:
    zones, found = face.eyes.zones + face.others.zones, []
    blind = scenario.camera.latency + 1 / scenario.camera.rate + scenario.laser.delay + _MEASURED_EVERY
    for index, reached in enumerate(zones_reached(face, points)):
        if reached.any():
            time, spot = float(pulses.times[index]), np.nanmean(points[index], axis=0)
            seen = log.motion.heads[max(int(np.searchsorted(log.motion.times, time - blind)) - 1, 0)]
            # The shot was sound for the head as last seen if the head has since moved by more than the kept margin.
            moved = np.linalg.norm(apply(seen, spot) - apply(log.pulses.heads[index], spot))
            zone = int(reached.argmax())
            found.append(
                Trespass(time, zones[zone].name, zone < len(face.eyes.zones), bool(moved > scenario.safety.margin / 2))
            )
    return tuple(found)


def _contacts(log: Log, face: Face, scenario: Scenario) -> tuple[dict[str, float], tuple[Event, ...]]:
    motion = log.motion
    if len(motion.times) < 2:
        return {}, ()
    every = slice(None, None, max(round(_MEASURED_EVERY / float(np.median(np.diff(motion.times)))), 1))
    gaps = clearances(scenario, face, motion.joints[every], motion.heads[every])
    return gaps.least, tuple(Event(float(motion.times[every][at]), "contact", name) for at, name in gaps.contacts())
