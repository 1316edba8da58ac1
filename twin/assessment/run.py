"""A finished run: what was asked, what happened, and the verdict."""

from dataclasses import dataclass

from twin.arrays import Floats
from twin.assessment.findings import Findings, assess
from twin.assessment.verdict import reasons_to_fail
from twin.control.log import Event, Log
from twin.face.face import Face
from twin.learning.skill import Skill
from twin.planning.plan import Plan
from twin.settings.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Job:
    """What a treatment is planned from.

    `confirmed` is false for landmarks that no person has checked. With a `policy`, that steers instead of a plan.
    """

    scenario: Scenario
    face: Face
    skill: Skill
    confirmed: bool = True
    policy: str | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """`kind` is `rehearsal`, `emulation`, `dry run` or `deployment`. An emulation or a refused run has no `plan`."""

    kind: str
    job: Job
    base_from_scan: Floats
    plan: Plan | None
    log: Log
    findings: Findings
    reasons: tuple[str, ...]

    @classmethod
    def judged(cls, kind: str, job: Job, base_from_scan: Floats, plan: Plan | None, log: Log) -> "Run":
        findings = assess(log, job.face, job.scenario)
        reasons = (*(plan.problems if plan else ()), *reasons_to_fail(findings, log, job.scenario, bool(job.policy)))
        return cls(kind, job, base_from_scan, plan, log, findings, reasons)

    @classmethod
    def refused(cls, kind: str, job: Job, base_from_scan: Floats, reason: str) -> "Run":
        """A run that never moved."""
        return cls(kind, job, base_from_scan, None, Log(), assess(Log(), job.face, job.scenario), (reason,))

    @property
    def passed(self) -> bool:
        return not self.reasons

    @property
    def verdict(self) -> str:
        return "pass" if self.passed else "fail"

    @property
    def events(self) -> list[Event]:
        return sorted([*self.log.events, *self.findings.contacts], key=lambda event: event.t)

    @property
    def notes(self) -> list[str]:
        """What a reader should know, whatever the verdict."""
        notes = [*self.job.face.notes, *self.job.skill.warnings]
        if self.job.policy:
            notes.append(f"The policy {self.job.policy} steered.")
        if not self.job.confirmed:
            notes.append("The landmarks are a detector's proposal. A person must confirm them before a live treatment.")
        if self.log.estimated:
            notes.append("Spots and doses are estimates, from the joint readings and the tracked head.")
        elif self.job.scenario.head.tracker != "depth":
            how = "was off" if self.job.scenario.head.tracker == "off" else "was a model of the real tracker"
            notes.append(f"Head tracking {how}.")
        return notes
