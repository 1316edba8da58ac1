"""The skill that a scenario names: a stored one, a shipped demonstration's, or a recording's."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from twin.errors import InputError
from twin.learning.skill import Skill
from twin.resources import DEMOS
from twin.settings.scenario import MotionSettings
from twin.store.landmarks import read_subject
from twin.store.skill_file import read_skill
from twin.workflows.learn import learn_demo

SHIPPED = ("loops", "zigzag", "figure_eight", "spiral")


def skill_of(motion: MotionSettings) -> Skill:
    """Read the skill, or learn it. A skill's file wins over a recording."""
    if motion.skill is not None:
        return read_skill(Path(motion.skill))
    if motion.demo in SHIPPED:
        return _shipped(motion.demo, motion.body)
    if not Path(motion.demo).exists():
        raise InputError(f"{motion.demo}: no such recording. Give a file, or one of: {', '.join(SHIPPED)}.")
    return learn_demo(Path(motion.demo), motion.body, motion.units)


def as_held(skill: Skill, motion: MotionSettings) -> Skill:
    """Without its tilt, if the scenario wants none."""
    return skill if motion.tilt else replace(skill, tilt=None)


@cache
def _shipped(name: str, body: str | None) -> Skill:
    """With no tilt: a shipped take's orientations are those that the planner chooses, and no hand's."""
    subject = read_subject(DEMOS / "synthetic_face.ply", DEMOS / "synthetic_face.landmarks.json")
    return replace(learn_demo(DEMOS / f"{name}.csv", body, subject=subject, region="forehead"), tilt=None)
