"""From a scenario to a job: read the face, and learn the motion."""

import logging
from dataclasses import replace

from twin.assessment.job import Job
from twin.dosing.limits import with_dark_skin_spared
from twin.face.face import build_face
from twin.face.skin.keep_outs import check_uncrossed
from twin.face.skin.looking import look
from twin.learning.skill import Skill
from twin.settings.scenario import Scenario
from twin.store.inputs.subjects import subject_of
from twin.workflows.skills import skill_of
from twin.workflows.stages import LEARNING_AT, Progress, unwatched

_log = logging.getLogger(__name__)


def prepare(
    scenario: Scenario, progress: Progress = unwatched, policy: str | None = None, skill: Skill | None = None
) -> Job:
    """Read the face, and learn the scenario's motion unless a `skill` is given."""
    progress("Reading the face", 0.0)
    _log.info("Reading the face: %s", scenario.face.scan or f"generated head {scenario.face.seed}")
    subject = subject_of(scenario.face)
    scenario = subject.marked_up(scenario)
    for zone in scenario.keep_out:
        check_uncrossed(zone, subject.landmarks)
    seen = with_dark_skin_spared(subject.seen or look(subject.surface, subject.landmarks), scenario)
    face = build_face(subject.surface, subject.landmarks, scenario, seen)
    face = replace(face, notes=subject.notes + face.notes)
    _log.info("The face has %d triangles, and room for spots on %s", len(face.surface.faces), ", ".join(face.regions))
    progress("Learning the motion", LEARNING_AT)
    skill = skill or skill_of(scenario.motion)
    _log.info("The motion: %s", skill.describe("mm", 1000, "s"))
    return Job(scenario, face, skill, subject.confirmed, policy)
