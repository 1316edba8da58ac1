"""From a scenario to a job: read the face, and learn the motion."""

import logging
from dataclasses import replace
from pathlib import Path

from twin.assessment.job import Job
from twin.dosing.limits import with_dark_skin_spared
from twin.errors import InputError
from twin.face.face import build_face
from twin.face.skin.keep_outs import check_uncrossed
from twin.face.skin.looking import look
from twin.learning.skill import Skill
from twin.planning.given.timed_path import TimedPath
from twin.settings.scenario import Scenario
from twin.store.inputs.subjects import subject_of
from twin.store.path_file import read_path
from twin.workflows.given import as_shown, fitted_to
from twin.workflows.skills import as_held, skill_of
from twin.workflows.stages import LEARNING_AT, Progress, unwatched

_log = logging.getLogger(__name__)


def prepare(
    scenario: Scenario,
    progress: Progress = unwatched,
    policy: str | None = None,
    skill: Skill | None = None,
    path: TimedPath | None = None,
) -> Job:
    """Read the face, and read or learn the scenario's motion unless a `skill` or a `path` is given."""
    motion = scenario.motion
    if path is None and skill is None and motion.path is not None:
        path = read_path(Path(motion.path))
    if policy and (path is not None or motion.as_shown):
        raise InputError("a policy steers for itself, so it cannot run a motion as shown, or a path. Give one of them.")
    progress("Reading the face", 0.0)
    _log.info("Reading the face: %s", scenario.face.scan or f"generated head {scenario.face.seed}")
    subject = subject_of(scenario.face)
    scenario = subject.marked_up(scenario)
    for zone in scenario.keep_out:
        check_uncrossed(zone, subject.landmarks)
    if path is None:
        progress("Learning the motion", LEARNING_AT)
        if motion.as_shown:
            skill, scenario, path = as_shown(skill, subject, scenario)
        skill = as_held(skill or skill_of(motion), motion)
        _log.info("The motion: %s", skill.describe("mm", 1000, "s"))
    if path is not None:
        scenario = fitted_to(path, subject, scenario)
    seen = with_dark_skin_spared(subject.seen or look(subject.surface, subject.landmarks), scenario)
    face = build_face(subject.surface, subject.landmarks, scenario, seen)
    face = replace(face, notes=subject.notes + face.notes)
    _log.info("The face has %d triangles, and room for spots on %s", len(face.surface.faces), ", ".join(face.regions))
    return Job(scenario, face, skill, subject.confirmed, policy, path=path)
