"""A finished run: what was asked, what happened, and the verdict."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.assessment.facial_skin import FacialSkin, facial_skin
from twin.assessment.findings import Findings, assess
from twin.assessment.following import Following, notes_on
from twin.assessment.job import Job
from twin.assessment.measured_skin import MeasuredSkin
from twin.assessment.overdose import heat_notes
from twin.assessment.questions import Evidence, open_questions
from twin.assessment.trials import Trials
from twin.assessment.verdict import reasons_to_fail, skipped_lesions
from twin.log import Event, Log
from twin.planning.given.follow import FollowedPlan
from twin.planning.path.leaning import notes_on_tilt
from twin.planning.plan import Plan
from twin.truth.values import Truth


@dataclass(frozen=True, eq=False)
class Run:
    """A finished run. `kind` is `rehearsal`, `emulation`, `dry run` or `deployment`.

    An emulation or a refused run has no `plan`. A real cell's `truth` is not known. With `trials`, this run is one
    of them, and the verdict is that of them all.
    """

    kind: str
    job: Job
    base_from_scan: Floats
    plan: Plan | None
    log: Log
    findings: Findings
    reasons: tuple[str, ...]
    truth: Truth | None = None
    trials: Trials | None = None

    @classmethod
    def judged(
        cls, kind: str, job: Job, base_from_scan: Floats, plan: Plan | None, log: Log, truth: Truth | None = None
    ) -> "Run":
        findings = assess(log, job.face, job.scenario, truth)
        reasons = (
            *(plan.problems if plan else ()),
            *reasons_to_fail(findings, log, job),
            *skipped_lesions(job.face),
        )
        return cls(kind, job, base_from_scan, plan, log, findings, reasons, truth)

    @classmethod
    def refused(cls, kind: str, job: Job, base_from_scan: Floats, reason: str, truth: Truth) -> "Run":
        """A run that never moved."""
        return cls(kind, job, base_from_scan, None, Log(), assess(Log(), job.face, job.scenario), (reason,), truth)

    @property
    def passed(self) -> bool:
        return not self.reasons

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "fail"

    @cached_property
    def open_questions(self) -> list[str]:
        return open_questions(Evidence.of(self.job)) if self.kind == "rehearsal" else []

    @property
    def cleared(self) -> bool:
        """Whether it may be deployed live as it stands."""
        return self.kind == "rehearsal" and self.passed and not self.open_questions

    @cached_property
    def measured_skin(self) -> MeasuredSkin | None:
        return MeasuredSkin.of(self.log.measured, self.job.scenario)

    @cached_property
    def facial_skin(self) -> FacialSkin:
        targets = np.reshape([shot.target for shot in self.plan.shots] if self.plan else [], (-1, 3))
        return facial_skin(self.job.face, self.job.scenario, self.findings.pulses, targets)

    @cached_property
    def following(self) -> Following | None:
        """Of a path that was given, and was run."""
        if self.job.path is None or not isinstance(self.plan, FollowedPlan):
            return None
        return Following.of(self.job, self.job.path, self.plan, self.log, self.truth)

    @property
    def events(self) -> list[Event]:
        return sorted([*self.log.events, *self.findings.contacts], key=lambda event: event.t)

    @property
    def pauses(self) -> int:
        return sum(event.kind == "paused" for event in self.log.events)

    @cached_property
    def notes(self) -> list[str]:
        """What a reader should know, whatever the verdict."""
        job = self.job
        notes = [*job.face.notes, *(job.skill.warnings if job.skill else ())]
        if job.path is not None and isinstance(self.plan, FollowedPlan):
            notes += notes_on(job.path, self.plan, job.scenario.most_passes)
        elif job.skill and self.plan and not job.policy:
            notes += notes_on_tilt(self.plan.legs, job.skill, job.face, job.scenario)
        notes += [self.measured_skin.note] if self.measured_skin else []
        notes += heat_notes(self.findings.regions, job.scenario)
        if self.truth and self.truth.base == "ideal":
            notes.append("The world is the ideal one: wherever no truth file differs, the cell is just as believed.")
        elif self.truth:
            notes.append(f"The world is a {self.truth.base} one, with seed {self.truth.seed}.")
        notes += self.log.warnings
        if self.job.policy:
            notes.append(f"The policy {self.job.policy} steered.")
        if limit := self.log.measured.get("arm.speed_limit"):
            notes.append(
                f"The robot slows itself at {limit * 1e3:.0f} mm/s, so the treatment went slower than planned. "
                "Raise the limit on the pendant, or lower tool.max_speed to it."
            )
        if excused := sum(misaim.unforeseeable for misaim in self.findings.misaims):
            notes.append(
                f"{excused} of the pulses left off their standoff or angle, as the head had moved before any frame "
                "could show it."
            )
        if self.log.estimated:
            notes.append("Spots and doses are estimates, from the joint readings and the tracked head.")
        elif self.job.scenario.head.tracker != "depth":
            how = "was off" if self.job.scenario.head.tracker == "off" else "was a model of the real tracker"
            notes.append(f"Head tracking {how}, so neither the eyewear nor the skin was watched.")
        return notes
