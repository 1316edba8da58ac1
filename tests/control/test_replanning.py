"""A head that turns on the receding chin of a real scan, so that the plan would lead the wrist into the chest."""

from dataclasses import replace

import numpy as np
import pytest

from twin.control.replanning import ReplanningTrack
from twin.control.track import Track
from twin.geometry.frames import apply, pose
from twin.planning.pose_check import PoseCheck, poses_at
from twin.planning.posture import Standing, choose_posture, held_in
from twin.policies.controllers import plan_for
from twin.robot.clearance import clearances
from twin.robot.placement import base_from_couch, kinematics_of, lying
from twin.settings.scenario import Scenario
from twin.truth.values import HeadTrace
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse_plan

NOD = np.radians(13)  # the chin goes towards the chest


@pytest.fixture(scope="module")
def chin(shared_face):
    job = prepare(Scenario().changed(face=shared_face("ict"), treatment={"regions": ["chin"]}))
    return job, plan_for(job, lying(job.scenario, job.face.scan_from_head))


def nodded(job, plan, angle):
    centre = apply(plan.base_from_scan, job.face.centre)
    return pose(centre, angle * base_from_couch(job.scenario)[:3, 1]) @ pose(-centre) @ plan.base_from_scan


def searched(job, plan, head):
    """From the shot at which the planned pose has least room: that pose, and the choice."""
    check = PoseCheck(job.scenario, job.face)
    times = np.array([shot.time for shot in plan.shots])
    shot = plan.shots[check.arm_clearance(poses_at(plan.poses, plan.dt, times), head, plan.joints[0]).argmin()]
    time = shot.time
    choice = choose_posture(check, plan, [shot], Standing(time, np.eye(4), head, plan.joints[0]))
    return poses_at(plan.poses, plan.dt, np.array([time])), choice


@pytest.mark.parametrize(("size", "rolls"), [(None, None), ((0.01, 0.01), {0, 90}), ((0.006, 0.008), {0})])
def test_the_posture_clears_the_chest_keeps_the_spot_and_keeps_rectangles_lined_up(chin, size, rolls):
    job, plan = chin
    job = replace(job, scenario=job.scenario.changed(laser={"spot_size": size}))
    head = nodded(job, plan, NOD)
    planned, choice = searched(job, plan, head)
    chosen = planned @ held_in(choice.posture[None], 0.03)
    joints = kinematics_of(job.scenario).inverse_many(head @ np.vstack([planned, chosen]), plan.joints[0])
    before, after = (clearances(job.scenario, job.face, row[None], head).least for row in joints)
    assert before["couch"] < 0.003 and min(after.values()) >= 0.01
    assert (chosen @ (0, 0, 0.03, 1)) == pytest.approx(planned @ (0, 0, 0.03, 1))
    assert rolls is None or round(abs(np.degrees(choice.posture[2]))) in rolls


def test_there_is_no_posture_for_a_head_out_of_reach(chin):
    job, plan = chin
    assert searched(job, plan, pose((1, 0, 0)) @ plan.base_from_scan)[1] is None


@pytest.mark.slow
def test_the_treatment_goes_on_where_the_fence_alone_would_stop_it(chin, monkeypatch):
    job, plan = chin
    times = np.linspace(0, 0.4, 21)
    moves = np.outer((1 - np.cos(np.pi * times / 0.4)) / 2, [0, 0, 0, NOD, 0, 0])
    truth = TruthSpec("typical", {"subject": {"head_trace": HeadTrace(times + 1.2, moves)}}).draw(job.scenario, 0)
    run = rehearse_plan(job, plan, truth)
    assert run.passed and "replanned" in [event.kind for event in run.events]

    monkeypatch.setattr(ReplanningTrack, "review", Track.review)
    fenced = rehearse_plan(job, plan, truth)
    assert "touch the couch" in fenced.log.stopped and not fenced.findings.contacts
    assert fenced.findings.tool_speed <= 0.25
