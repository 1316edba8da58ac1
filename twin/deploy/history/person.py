"""Look up the person of a live run in the history."""

from pathlib import Path
from typing import NamedTuple

from twin.assessment.job import Job
from twin.deploy.history.entry import Facts, folders_in, read_entry
from twin.deploy.history.likeness import Likeness
from twin.deploy.history.measured import check_skin, last_measured
from twin.deploy.history.recent import Recent, recent_treatments
from twin.deploy.origin import read_origin
from twin.errors import InputError
from twin.store.run.folder import StoredRun


class Person(NamedTuple):
    """What the `history` is to keep of this treatment, and the person's other `recent` ones."""

    history: Path
    facts: Facts
    likeness: Likeness
    recent: tuple[Recent, ...]


def look_up(
    history: Path, job: Job, stored: StoredRun, record: Path, resume: bool, subject: str | None, resumable: bool
) -> Person:
    """A `record` that is to `resume` keeps its subject, and its own pulses are not among the recent ones.

    Refuses a job that an earlier measurement of the skin belies.
    """
    origin = read_origin(record) if resume else None
    own = history / origin.treatment if origin else None
    if origin and own in folders_in(history):
        entry = read_entry(history / origin.treatment)
        known = entry.facts
        if subject and known.subject and not entry.is_of(subject):
            raise InputError(f"{record}: is the treatment of {known.subject}, not of {subject}. Check who this is.")
        subject = known.subject or subject
        if known.sittings > origin.sittings:
            raise InputError(
                f"{record}: is an old copy, which lacks pulses that were fired since. Resume {known.record} instead."
            )
    scenario = job.scenario
    likeness = Likeness.of(job.face.seen, job.face.landmarks)
    measured = last_measured(history, likeness, subject)
    check_skin(measured, scenario)
    facts = Facts(
        subject=subject,
        record=str(record.resolve()),
        rehearsal=stored.seal,
        resumable=resumable,
        joules={name: scenario.laser_in(name).pulse_energy for name in scenario.region_names},
        reach=scenario.laser.reach,
        melanin=measured.facts.melanin if measured and measured.folder == own else None,
    )
    recent = recent_treatments(history, job, stored.legs, likeness, subject)
    return Person(history, facts, likeness, tuple(each for each in recent if each.entry.folder != own))
