"""Bring a run folder of any release up to date as it is opened. No other code knows what an earlier one lacks.

Every release has spelt out each default in `scenario.toml`, so a run keeps the camera and the laser that it had.
"""

from dataclasses import replace
from typing import Any, NamedTuple

from twin.assessment.questions import Evidence, open_questions
from twin.face.skin.keep_outs import template_map
from twin.face.skin.skin_map import SkinMap
from twin.settings.scenario import Scenario
from twin.store.landmarks import Subject


class Upgraded(NamedTuple):
    """What this release would have stored. An `instant_pulse` had no length, and stands for any that is short."""

    report: dict[str, Any]
    scenario: Scenario
    seen: SkinMap
    instant_pulse: bool


def upgrade(report: dict[str, Any], scenario: Scenario, subject: Subject) -> Upgraded:
    """`report` is the content of `report.json`, and the rest is as the folder's other files have it."""
    # A folder with no map was planned on the template alone, which kept no margin from a scan's edge, and no more
    # room at the corners of the mouth than elsewhere.
    seen = subject.seen or replace(
        template_map(subject.surface, subject.landmarks, mouth_corner=0.0), allowed=("skin", "unseen")
    )
    scenario = scenario.model_copy(update={"truth": scenario.truth or "ideal"})
    report = report | {"left_out": report.get("left_out", {})}
    if "cleared" not in report:
        known = Evidence(scenario, subject.surface, subject.landmarks, subject.confirmed, seen, of_earlier_release=True)
        questions = open_questions(known) if report["kind"] == "rehearsal" else []
        report |= {"cleared": False, "open_questions": questions}
    return Upgraded(report, scenario, seen, instant_pulse="pulse_length" not in report["laser"])
