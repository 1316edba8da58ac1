"""What the person of a job has had in the last week, carried onto the job's scan."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.assessment.job import Job
from twin.deploy.history.entry import Entry, entries_in
from twin.deploy.history.likeness import Likeness
from twin.dosing.limits import largest_dose
from twin.errors import InputError
from twin.geometry.frames import apply, inverse, poses_along
from twin.log import Trigger
from twin.planning.plan import Leg, Plan
from twin.robot.placement import kinematics_of
from twin.settings.regions import area_of
from twin.settings.scenario import Scenario

WEEK = 7 * 24 * 3600.0
_STILL_WARM = 600.0  # s, after which a pulse's energy no longer matters to the heat
_NO_PASS = -1
_MOST_PASSES = 10  # in a week: as many as one treatment may have
_SKIN_SPACING = 0.002  # m


@dataclass(frozen=True, eq=False)
class Recent:
    """A treatment of this person, with its (n, 3) `spots` on the job's scan.

    It is `on_same_skin` if a pulse of either has its centre in one of the other, or if the two scans agree too little
    to tell. It `laps` if they share any light at all, as neighbouring regions do.
    """

    entry: Entry
    spots: Floats
    on_same_skin: bool
    laps: bool


def recent_treatments(
    history: Path, job: Job, legs: Sequence[Leg], likeness: Likeness, subject: str | None
) -> Iterator[Recent]:
    """Either the name or the face makes it the same person. The oldest comes first."""
    for entry in entries_in(history):
        if time.time() - entry.time > WEEK:
            continue
        comparison = entry.likeness.laid_over(likeness)
        if comparison.may_be_same or entry.is_of(subject):
            spots = apply(comparison.new_from_old, np.reshape([row.spot for row in entry.rows], (-1, 3)))
            nearest = np.min(cKDTree(_targets(job, legs)).query(spots)[0], initial=np.inf)
            if entry.stuck or not comparison.agrees:
                nearest = 0.0
            reaches = entry.facts.reach, job.scenario.laser.reach
            yield Recent(entry, spots, bool(nearest < max(reaches)), bool(nearest < sum(reaches)))


def check_dose(recent: Sequence[Recent], scenario: Scenario) -> None:
    """Damage does not heal in a week, so all the passes on one skin share one burn, each as if the strongest."""
    entries = [each.entry for each in recent if each.laps]
    if not entries:
        return
    passes = scenario.most_passes + sum(len({row.pass_index for row in entry.rows}) for entry in entries)
    joules = max(
        *scenario.energies,
        *(
            entry.facts.joules[area] * (scenario.laser.reach / entry.facts.reach) ** 2  # at the same fluence
            for entry in entries
            for area in entry.areas
        ),
    )
    as_one = {
        "treatment": scenario.treatment.model_copy(update={"passes": passes}),
        "region": {name: given.model_copy(update={"passes": None}) for name, given in scenario.region.items()},
    }
    if passes > _MOST_PASSES or joules > largest_dose(scenario.model_copy(update=as_one)).pulse_energy:
        raise InputError(
            f"with those of the last week, this skin would have had {passes} passes of up to {joules * 1e3:.3g} mJ, "
            "which is more than it may. Wait until the week is over. For a mannequin, give `twin history` --forget "
            f"{entries[0].folder.name}."
        )


def as_triggers(recent: Sequence[Recent], job: Job, plan: Plan, likeness: Likeness) -> tuple[Trigger, ...]:
    """Their pulses as this job's own, square on the skin, for the gate's ledger. Times are on `time.monotonic`.

    They belong to none of its passes. The ledger knows only this job's energies, so a stronger pulse that is still
    warm goes in several times, until its heat is made up.
    """
    scenario = job.scenario
    region = next(iter(job.face.regions))
    joules = scenario.laser_in(region).pulse_energy
    joints = plan.joints[0]
    base_from_tool = kinematics_of(scenario).forward(joints)
    skin = cKDTree(apply(likeness.scan_from_head, likeness.points))
    outwards = likeness.normals @ likeness.scan_from_head[:3, :3].T
    triggers = []
    for each in recent:
        poses = poses_along(each.spots, -outwards[skin.query(each.spots)[1]], job.face.chinwards)
        for row, scan_from_spot in zip(each.entry.rows, poses, strict=True):
            age = max(time.time() - row.written, 0.0)
            shares = math.ceil(each.entry.facts.joules[area_of(row.region)] / joules) if age < _STILL_WARM else 1
            as_it_lay = joints, base_from_tool @ inverse(scan_from_spot), scan_from_spot[:3, 3]
            triggers += [Trigger(time.monotonic() - age, *as_it_lay, region, _NO_PASS)] * shares
    return tuple(sorted(triggers, key=lambda trigger: trigger.time))


def _targets(job: Job, legs: Sequence[Leg]) -> Floats:
    """(n, 3) places at which the job may fire: its chosen shots, or without those anywhere in its regions."""
    chosen = np.concatenate([leg.at_spots[:, :3, 3] for leg in legs])
    if len(chosen):
        return chosen
    return np.vstack([region.skin(job.face.surface, _SKIN_SPACING).points for region in job.face.regions.values()])
