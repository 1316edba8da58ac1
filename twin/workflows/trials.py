"""Rehearse one plan in many drawn worlds."""

import hashlib
import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.assessment.job import Job
from twin.assessment.run import Run
from twin.assessment.trials import Trial, Trials, patches_hit
from twin.assessment.unknowns import figures_of
from twin.assessment.verdict import harms
from twin.planning.plan import Infeasible, Plan
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.store.inputs.truth_file import described
from twin.store.run.trials_file import open_progress
from twin.truth.values import Truth
from twin.truth.worlds import TruthSpec
from twin.workflows.batch import Source, run_batch
from twin.workflows.rehearse import rehearse_plan
from twin.workflows.sources import is_users, source_of
from twin.workflows.stages import PLANNING_AT, WRITING_AT, Progress, unwatched

_TRIALS_AT = 0.2  # the share of the job that is done as they begin
# Of the digest by which trials resume. Changing it would refuse the progress that users have stored.
_STEPS_IN_A_METRE = 1e5

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Experiment:
    """What every trial shares. Called with a trial's number, from zero, it runs that trial."""

    job: Job
    plan: Plan
    spec: TruthSpec

    def truth(self, number: int) -> Truth:
        return self.spec.from_trial(number).draw(self.job.scenario, self.job.scenario.seed + number)

    def __call__(self, number: int) -> Trial:
        truth = self.truth(number)
        return trial_of(rehearse_plan(self.job, self.plan, truth), truth)


def run_trials(
    job: Job,
    spec: TruthSpec,
    count: int,
    out: Path,
    *,
    overwrite: bool = False,
    jobs: int = 1,
    dask: str | None = None,
    gui: bool = False,
    progress: Progress = unwatched,
) -> Run:
    """One of the trials in full, with the verdict of them all. Those that `out` holds are kept, unless out of date."""
    progress("Planning", PLANNING_AT)
    scenario = job.scenario
    base_from_scan = lying(scenario, job.face.scan_from_head)
    try:
        experiment = Experiment(job, plan_for(job, base_from_scan), spec)
    except Infeasible as error:
        return Run.refused("rehearsal", job, base_from_scan, str(error), spec.draw(scenario, scenario.seed))
    store = open_progress(out, _settings(experiment), overwrite)
    cases = {str(number): number for number in range(count)}
    _log.info("Running %d trials, of which %s holds %d", count, out, len(cases.keys() & store.rows.keys()))

    def running(share: float) -> None:
        progress("Trials", _TRIALS_AT + (WRITING_AT - _TRIALS_AT) * share)

    source = Source(
        source_of(scenario, job.policy, job.face.seen.labels.tobytes(), *_motion(job)), not is_users(job.policy)
    )
    rows = run_batch(experiment, cases, store, jobs, dask, running, lambda number: source)
    trials = Trials(rows, scenario)
    shown = rehearse_plan(job, experiment.plan, experiment.truth(rows.index(trials.shown)), gui)
    further_reasons = [reason for reason in shown.reasons if not _is_quoted(reason, trials)]
    return replace(shown, reasons=(*trials.reasons, *further_reasons), trials=trials)


def trial_of(run: Run, truth: Truth) -> Trial:
    """A run as one row of the trials. Its `coverage` and `overlap` are the worst of any region."""
    findings = run.findings
    scenario = run.job.scenario
    held = [total.held_share for total in findings.totals if total.held_share is not None]
    return {
        "seed": truth.seed,
        "verdict": run.verdict,
        "coverage": min(total.coverage for total in findings.totals),
        "overlap": max(total.pass_overlap for total in findings.totals),
        "keep_out_shots": len(findings.trespasses),
        "eye_shots": findings.eye_shots,
        "contacts": len(findings.contacts),
        "pauses": run.pauses,
        "treatment_time": findings.duration,
        "aim_error_95": findings.aim_error,
        **({"held_share": min(held)} if held else {}),
        **figures_of(truth),
        "harm": next(harms(findings, scenario), ""),
        "reason": run.reasons[0] if run.reasons else "",
        "patches": patches_hit(findings, run.job.face, scenario),
        "histograms": {total.name: total.histogram.reached_by().round(1).tolist() for total in findings.totals},
    }


def _motion(job: Job) -> Iterator[bytes]:
    """A skill or a path may have been given in memory, where no file's digest speaks for it."""
    arrays = [job.skill.predictor.points, job.skill.clock.times] if job.skill else []
    arrays += [job.skill.tilt.usual.points] if job.skill and job.skill.tilt else []
    arrays += [value for value in vars(job.path).values() if value is not None] if job.path else []
    return (np.rint(array * _STEPS_IN_A_METRE).astype(int).tobytes() for array in arrays)


def _is_quoted(reason: str, trials: Trials) -> bool:
    return any(reason in told for told in trials.reasons)


def _settings(experiment: Experiment) -> dict[str, Any]:
    """What makes it the same job. Files count by what they hold, so another scan under the same name is noticed."""
    job = experiment.job
    geometry = hashlib.sha256()
    for metres in (job.face.surface.vertices, job.face.landmarks.points):
        geometry.update(np.rint(metres * _STEPS_IN_A_METRE).astype(int).tobytes())
    if job.scenario.tool.mesh:
        geometry.update(job.scenario.tool.mesh.digest.encode())
    counted_elsewhere = {"face", "motion", "truth", "description"}
    # Without the defaults, a key that a later version adds does not make this another job.
    scenario = json.loads(job.scenario.model_dump_json(exclude=counted_elsewhere, exclude_defaults=True))
    return {
        "scenario": scenario,
        "policy": job.policy,
        "truth": described(experiment.spec),
        "geometry": geometry.hexdigest(),
    }
