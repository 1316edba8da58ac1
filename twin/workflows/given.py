"""A job whose path is given: a skill's as it was shown, or anyone's own."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from twin.errors import InputError
from twin.geometry.polygons import interpolate
from twin.learning.skill import Skill
from twin.planning.given.regions import regions_under
from twin.planning.given.shown import Carried, lies_on
from twin.planning.given.timed_path import TimedPath, pulse_times
from twin.planning.timing.fastest import pulse_slot
from twin.settings.regions import REGIONS, WHOLE_FACE
from twin.settings.scenario import Scenario
from twin.store.landmarks import Subject
from twin.workflows.learn import learn_demo
from twin.workflows.skills import SHIPPED, as_held, skill_of


def as_shown(skill: Skill | None, subject: Subject, scenario: Scenario) -> tuple[Skill, Scenario, TimedPath]:
    """The skill, the scenario's unless given; the scenario, on that skill's region unless it names one; the path."""
    skill = as_held(skill or _skill_for(subject, scenario), scenario.motion)
    if "regions" not in scenario.treatment.model_fields_set and skill.region in REGIONS:
        scenario = _on_regions(scenario, [skill.region])
    if len(scenario.region_names) > 1 and scenario.region_names[0] != skill.region:
        raise InputError("a motion that is run as shown goes to one region. Give a single --region other than `face`.")
    path = Carried.to(skill, subject.surface, subject.landmarks, scenario).path(scenario.motion.cycles)
    return skill, scenario, path


def fitted_to(path: TimedPath, subject: Subject, scenario: Scenario) -> Scenario:
    """The scenario with every region that the path fires on, and with no bound on evenness that it does not set.

    A region that gets no pulse is dropped, unless its coverage is to be judged, or a skill is carried by it.
    """
    treatment = scenario.treatment
    spots = interpolate(pulse_times(path, pulse_slot(scenario))[0], path.times, path.spots)
    under = regions_under(spots, subject.surface, subject.landmarks, scenario)
    least = treatment.min_coverage if "min_coverage" in treatment.model_fields_set else 0.0
    asked = [name for name in treatment.regions if least or not under or name in under or name == WHOLE_FACE]
    carrying = treatment.regions[:1] if scenario.motion.as_shown else ()
    further = [name for name in under if name not in scenario.region_names]
    changes = {
        "regions": tuple(dict.fromkeys([*carrying, *asked, *further])),
        "firing": "fixed",
        "min_coverage": least,
        "max_overlap": 1.0 if treatment.max_overlap is None else treatment.max_overlap,
    }
    return scenario.model_copy(update={"treatment": treatment.model_copy(update=changes)})


def _skill_for(subject: Subject, scenario: Scenario) -> Skill:
    """A recording that lies on this very face is learned on its skin."""
    motion = scenario.motion
    skill = skill_of(motion)
    if motion.skill is None and motion.demo not in SHIPPED and lies_on(skill, subject.surface):
        under = regions_under(skill.demonstration, subject.surface, subject.landmarks, _on_regions(scenario, REGIONS))
        with suppress(InputError):  # it spans several regions, and stays where it is
            return learn_demo(Path(motion.demo), motion.body, motion.units, subject, under[0]) if under else skill
    return skill


def _on_regions(scenario: Scenario, names: Iterable[str]) -> Scenario:
    return scenario.model_copy(update={"treatment": scenario.treatment.model_copy(update={"regions": tuple(names)})})
