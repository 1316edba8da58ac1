import re
import tomllib
from dataclasses import replace

import pytest

from twin.planning.plan import Infeasible
from twin.policies.controllers import plan_for
from twin.robot.placement import lying
from twin.settings.scenario import Scenario
from twin.workflows.prepare import prepare


def reasons(job):
    try:
        return plan_for(job, lying(job.scenario, job.face.scan_from_head)).problems
    except Infeasible as error:
        return (str(error),)


def advice(reason):
    """The keys that it prints, as a scenario file would read them."""
    return tomllib.loads(re.search(r"It can be planned with (.*)\.$", reason)[1].replace(" and ", "\n"))


@pytest.mark.parametrize(
    "couch",
    [{"position": (-0.7, 0.9, 0.05)}, {"position": (0.87, 0, 0.05)}, {"position": (0.15, 0, 0), "heading": 2.5}],
    ids=["out of reach", "at full stretch", "across the base"],
)
def test_a_couch_that_fails_is_told_where_to_stand(job, couch):
    scenario = job.scenario.changed(couch=couch)
    told = advice(reasons(replace(job, scenario=scenario))[0])
    assert set(told) == {"couch"}
    assert not reasons(replace(job, scenario=scenario.changed(**told)))


@pytest.mark.slow
def test_a_standoff_that_is_too_short_says_where_and_is_given_one_that_does():
    scenario = Scenario().changed(tool={"standoff": 0.012}, treatment={"regions": ["cheek_left"]})
    (reason,) = reasons(prepare(scenario))
    assert "of the head near the left cheek" in reason
    assert set(advice(reason)) == {"tool"}
    assert not reasons(prepare(scenario.changed(**advice(reason))))
