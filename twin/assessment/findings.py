"""Everything that is measured on a run."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.arrays import Floats, Ints
from twin.assessment.dose import RegionDose, region_dose
from twin.assessment.foresight import Foresight
from twin.assessment.light import Light, light_on
from twin.assessment.totals import Total, totals_of
from twin.assessment.trespasses import Trespass, trespasses
from twin.dosing.fluence import Pulses
from twin.face.face import Face
from twin.geometry.frames import inverse
from twin.log import Event, Log, Trigger
from twin.robot.clearance import Clearances, clearances
from twin.robot.kinematics import Kinematics
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario
from twin.truth.heat import TrueHeat
from twin.truth.shapes import Reshaping
from twin.truth.skin import true_skin
from twin.truth.subject import LivingSubject, SubjectState
from twin.truth.values import SubjectTruth, Truth
from twin.truth.worlds import as_believed

_MEASURED_EVERY = 0.008
_SAME_PULSE = 0.02  # s between a trigger's forecast and the pulse that it caused


@dataclass(frozen=True, eq=False)
class Misaim:
    """A pulse that left beyond the `limit` of its `standoff` or `incidence`. `unforeseeable` is as for a trespass.

    `head_moved` says that a move which the tool had not followed yet accounts for it.
    """

    time: float
    limit: Literal["standoff", "incidence"]
    unforeseeable: bool
    head_moved: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """What a run did. `labels` and `passes` are each pulse's region and pass.

    `regions` has the dose on each patch that was planned on, and `totals` on each region as it was asked for.

    `misses` are the metres from each aimed pulse to its target. `standoff_error` and `incidence` are the worst of
    any pulse. `unprotected` pulses left while the eyewear was missing or out of place.
    """

    pulses: Pulses
    labels: tuple[str, ...]
    passes: Ints
    misses: Floats
    unasked: int
    regions: tuple[RegionDose, ...]
    totals: tuple[Total, ...]
    trespasses: tuple[Trespass, ...]
    clearance: dict[str, float]
    contacts: tuple[Event, ...]
    duration: float
    tool_speed: float
    misaims: tuple[Misaim, ...]
    standoff_error: float
    incidence: float
    unprotected: int
    true_heat: TrueHeat

    @property
    def peak_temperature(self) -> float:
        """The most that lasted, in °C."""
        return max(total.peak_temperature for total in self.totals)

    @property
    def flash_temperature(self) -> float:
        return max(total.flash_temperature for total in self.totals)

    @property
    def aim_error(self) -> float | None:
        """The 95th percentile of the misses."""
        landed = self.misses[np.isfinite(self.misses)]
        return float(np.quantile(landed, 0.95)) if len(landed) else None

    @property
    def off_the_face(self) -> int:
        """How many pulses met no part of the subject."""
        return int(np.isnan(self.pulses.spots[:, 0]).sum())

    @property
    def eye_shots(self) -> int:
        return sum(trespass.eye for trespass in self.trespasses)

    @property
    def uncovered_eye_shots(self) -> int:
        return sum(trespass.uncovered for trespass in self.trespasses)


def assess(log: Log, face: Face, scenario: Scenario, truth: Truth | None = None) -> Findings:
    """Cast each pulse from where the beam and the head were when it left. With no truth, the cell is as believed."""
    truth = truth or _as_measured(log, face, scenario)
    subject = LivingSubject(face, truth)
    foresight = Foresight(log, face, subject, scenario, truth)
    kinematics = Kinematics(robot_of(scenario), truth.flange_from_tool(scenario))
    poses = inverse(log.pulses.heads) @ kinematics.forward_many(log.pulses.joints)
    light = light_on(subject, log, poses, scenario.laser)
    pulses = light.pulses
    asked = [_trigger_of(time, log.triggers) for time in pulses.times]
    aimed_at = np.where(np.isfinite(pulses.spots), pulses.spots, pulses.poses[:, :3, 3])
    labels = tuple(by.region if by else face.nearest_region(at) for by, at in zip(asked, aimed_at, strict=True))
    has_unknown_passes = scenario.treatment.target_temperature is not None and not log.triggers  # as in the emulator
    passes = np.arange(len(asked)) if has_unknown_passes else _passes_of(asked)
    misses = [
        np.linalg.norm(at - by.target)
        for by, at in zip(asked, pulses.spots, strict=True)
        if by and by.target is not None
    ]
    # A log's energies are those of `laser.pulse_energy`. The operator sets the laser to a region's own.
    light = light.scaled(np.array([scenario.energy_ratio(label) for label in labels]))
    pulses = light.pulses
    own = {name: np.array([label == name for label in labels], bool) for name in face.regions}
    landed = light.points, light.joules
    true_heat = TrueHeat(scenario, face, truth.skin, truth.seed)
    doses = tuple(
        region_dose(region, face, scenario, pulses, passes, own[name], landed, true_heat)
        for name, region in face.regions.items()
    )
    steps = np.diff(log.motion.times)
    tips = kinematics.forward_many(log.motion.joints)[:, :3, 3]
    clearance, contacts = _contacts(log, face, subject, scenario)
    return Findings(
        pulses=pulses,
        labels=labels,
        passes=passes,
        misses=np.array(misses),
        unasked=sum(by is None for by in asked) if log.triggers else 0,
        regions=doses,
        totals=totals_of(doses, scenario),
        trespasses=tuple(trespasses(light, labels, face, true_skin(scenario.face, face.landmarks), foresight)),
        clearance=clearance,
        contacts=contacts,
        duration=float(steps.sum()),
        tool_speed=float((np.linalg.norm(np.diff(tips, axis=0), axis=1) / steps).max(initial=0)),
        misaims=tuple(_misaims(light, foresight, scenario)),
        standoff_error=float(np.fmax.reduce(np.abs(light.standoffs - scenario.tool.standoff), initial=0)),
        incidence=float(np.fmax.reduce(light.incidences, initial=0)),
        unprotected=0 if truth.subject.eyes_are_covered else len(pulses),
        true_heat=true_heat,
    )


def _as_measured(log: Log, face: Face, scenario: Scenario) -> Truth:
    truth = as_believed(scenario)
    if ratio := log.measured.get("skin.melanin_ratio"):
        truth = truth.model_copy(update={"skin": truth.skin.model_copy(update={"melanin_ratio": ratio})})
    if log.difference is None:
        return truth
    shape = Reshaping(face.surface.vertices, log.difference(face.surface.vertices))
    return truth.model_copy(update={"subject": SubjectTruth(shape=shape)})


def _trigger_of(time: float, triggers: tuple[Trigger, ...]) -> Trigger | None:
    nearest = min(triggers, key=lambda trigger: abs(trigger.time - time), default=None)
    return nearest if nearest and abs(nearest.time - time) < _SAME_PULSE else None


def _passes_of(asked: list[Trigger | None]) -> Ints:
    """A pulse that nobody asked for is in the pass of the one before."""
    passes = [0]
    for trigger in asked:
        passes.append(trigger.pass_index if trigger else passes[-1])
    return np.array(passes[1:], int)


def _misaims(light: Light, foresight: Foresight, scenario: Scenario) -> Iterator[Misaim]:
    """A flinch excuses a standoff only by as far as the skin went. A pulse on a finger is a trespass instead."""
    tool = scenario.tool
    excess = np.abs(light.standoffs - tool.standoff) - tool.standoff_tolerance
    is_misaimed = (excess > 0) | (light.incidences > tool.max_incidence)
    for pulse in np.flatnonzero(is_misaimed & ~light.on_finger):
        time = float(light.pulses.times[pulse])
        moved = foresight.unforeseen_move(time, light.pulses.spots[pulse])
        unfollowed = foresight.unfollowed_move(time, light.pulses.spots[pulse])
        if excess[pulse] > 0:
            yield Misaim(time, "standoff", bool(excess[pulse] <= moved), bool(excess[pulse] <= unfollowed))
        else:
            yield Misaim(time, "incidence", moved > 0, unfollowed > 0)


def _contacts(
    log: Log, face: Face, subject: LivingSubject, scenario: Scenario
) -> tuple[dict[str, float], tuple[Event, ...]]:
    """The least clearances, and each contact. An expression counts as at rest, or as at its full weight."""
    motion = log.motion
    if len(motion.times) < 2:
        return {}, ()
    every = slice(None, None, max(round(_MEASURED_EVERY / float(np.median(np.diff(motion.times)))), 1))
    times = motion.times[every]
    joints = motion.joints[every]
    heads = motion.heads[every]
    if subject.is_as_believed:
        gaps = clearances(scenario, face, joints, heads)
    else:
        alike: dict[SubjectState, list[int]] = defaultdict(list)
        for tick, time in enumerate(times - log.subject_begins):
            state = subject.state(time)
            alike[state._replace(weights=tuple(float(round(weight)) for weight in state.weights))].append(tick)
        gaps = Clearances(defaultdict(lambda: np.empty(len(times))))
        for state, ticks in alike.items():
            for name, some in clearances(
                scenario, subject.posed(state), joints[ticks], heads[ticks]
            ).by_obstacle.items():
                gaps.by_obstacle[name][ticks] = some
    return gaps.least, tuple(Event(float(times[at]), "contact", name) for at, name in gaps.contacts())
