import itertools
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial import cKDTree

from twin.assessment.run import Run
from twin.face.face import build_face
from twin.geometry.surface import Surface
from twin.learning.fit import learn
from twin.planning.path.adapt import adapt
from twin.planning.plan import Infeasible
from twin.planning.planner import plan_treatment, schedule
from twin.robot.placement import kinematics_of, lying
from twin.settings.scenario import MotionSettings, Scenario
from twin.settings.treatment import RegionSettings
from twin.truth.worlds import TruthSpec
from twin.workflows.prepare import prepare
from twin.workflows.rehearse import rehearse, rehearse_plan
from twin.workflows.skills import skill_of


def rehearsed(job):
    """In the ideal world, where only the plan can be at fault."""
    return rehearse(job, TruthSpec("ideal").draw(job.scenario, job.scenario.seed))


def planned(job, skill=None, **changes):
    scenario = job.scenario.changed(**changes)
    return plan_treatment(skill or job.skill, job.face, scenario, lying(scenario, job.face.scan_from_head))


@pytest.fixture(scope="module")
def whole_plan(whole_job):
    return planned(whole_job)


def test_a_whole_face_keeps_every_limit_on_one_branch(whole_plan, whole_job):
    plan, kinematics = whole_plan, kinematics_of(whole_job.scenario)
    tips = kinematics.forward_many(plan.joints)[:, :3, 3]
    assert np.abs(tips - (plan.base_from_scan @ plan.poses)[:, :3, 3]).max() < 1e-9
    assert np.linalg.norm(np.diff(tips, axis=0), axis=1).max() / plan.dt <= 0.25
    assert np.abs(np.diff(plan.joints, axis=0)).max() / plan.dt <= 2.5
    assert np.abs(np.diff(plan.joints, 2, axis=0)).max() / plan.dt**2 <= 12 * 1.05
    assert np.diff([shot.time for shot in plan.shots]).min() >= 0.1
    assert np.abs(np.sin(plan.joints[:, [2, 4]])).min() > 0.3
    assert plan.duration < 60 and not plan.problems


def test_the_beams_line_never_meets_a_shield_even_with_the_laser_off(whole_plan, whole_job):
    tips, beams = whole_plan.poses[:, :3, 3], whole_plan.poses[:, :3, 2]
    assert not whole_plan.over_skin.all()
    assert (whole_job.face.eyewear.surface.ranges(tips, beams) > 0.2).all()


def test_a_forehead_is_brisk_and_does_not_stop_at_its_shots(plan):
    speeds = np.linalg.norm(np.gradient(plan.poses[:, :3, 3], plan.dt, axis=0), axis=1)
    at_shots = speeds[np.round([shot.time / plan.dt for shot in plan.shots]).astype(int)]
    assert plan.duration < 20
    assert np.quantile(at_shots, 0.05) > 0.04


def signature(path):
    """The shape of a mean cycle, free of size and advance: its sideways swing against the phase of its up and down."""
    x, y = path.T
    rises = np.flatnonzero((y[:-1] < y.mean()) & (y[1:] >= y.mean()))
    cycles = []
    for start, end in itertools.pairwise(rises[1:-1]):
        along = np.r_[0, np.cumsum(np.abs(np.diff(y[start : end + 1])) + 1e-9)]
        swing = np.interp(np.linspace(0, along[-1], 33), along, x[start : end + 1])
        swing -= np.linspace(swing[0], swing[-1], 33)
        cycles.append((swing - swing.mean()) / np.ptp(y[start:end]))
    return np.mean(cycles, axis=0)


@pytest.mark.slow
def test_each_executed_path_is_nearest_in_shape_to_its_own_demonstration(job):
    shown, executed = [], []
    for name in ("loops", "zigzag", "figure_eight"):
        skill = skill_of(MotionSettings(demo=name))
        run = rehearsed(replace(job, skill=skill, scenario=job.scenario.changed(head={"tracker": "off"})))
        tool = np.linalg.inv(run.base_from_scan) @ kinematics_of(job.scenario).forward_many(run.log.motion.joints)
        during = np.abs(run.log.motion.times - run.findings.pulses.times.mean()) < 0.4 * np.ptp(
            run.findings.pulses.times
        )
        shown.append(signature(skill.demonstration[:, :2]))
        executed.append(signature((tool[:, :3, 3] + 0.03 * tool[:, :3, 2])[during, :2]))
        assert run.findings.regions[0].coverage > 0.97
    distances = np.linalg.norm(np.array(executed)[:, None] - np.array(shown), axis=2)
    assert (np.diag(distances) < 0.6 * (distances + 9 * np.eye(3)).min(axis=1)).all(), distances


def test_a_spiral_stays_a_spiral(job):
    path = planned(job, skill_of(MotionSettings(demo="spiral"))).paths["forehead"][:, :2]
    turns = np.unwrap(np.arctan2(*(path - path[:50].mean(axis=0)).T)) / (2 * np.pi)
    assert np.ptp(turns) > 4


def test_a_motion_that_stays_in_place_on_no_face_is_swept_across(job):
    times = np.arange(0, 8, 1 / 60)
    circles = 0.3 * np.column_stack([np.cos(5 * times), np.ones(len(times)), np.sin(5 * times)])
    skin = job.face.regions["forehead"].skin(job.face.surface, 0.002).points
    assert cKDTree(planned(job, learn(times, circles)).paths["forehead"]).query(skin)[0].max() < 0.006


@pytest.mark.slow
def test_a_stroke_is_not_continued_and_fails_for_coverage(job):
    times = np.linspace(0, 2, 200)
    arc = 0.05 * np.column_stack([np.cos(times), np.sin(times), 0 * times])
    run = rehearsed(replace(job, skill=learn(times, arc), scenario=job.scenario.changed(head={"tracker": "off"})))
    assert 0 < run.findings.regions[0].coverage < 0.6
    assert "rhythm that repeats" in run.reasons[0]


def test_a_heavier_landmark_pulls_the_adapted_motion_closer(job):
    region = job.face.regions["forehead"]
    moved = replace(region, anchors=region.anchors + np.outer(np.arange(9) == 1, (0, -0.01, 0)))
    misses = []
    for weight in (1, 20, 1000):
        flatten, _ = adapt(job.skill, moved, RegionSettings(weights=(1, weight, *[1] * 7)))
        misses.append(np.linalg.norm(flatten(job.skill.anchors)[1] - region.chart.flatten(moved.anchors[1])))
    assert misses[0] > 3 * misses[1] > 30 * misses[2]


def test_one_seed_gives_the_same_shots_and_another_gives_others(job, plan):
    spots = [np.array([shot.target for shot in some.shots]) for some in (plan, planned(job), planned(job, seed=1))]
    assert np.array_equal(spots[0], spots[1])
    assert not np.array_equal(spots[0], spots[2])


def test_a_face_out_of_reach_says_where_to_put_the_couch(job):
    with pytest.raises(Infeasible, match=r"out of the arm's reach.*couch\.position"):
        planned(job, couch={"position": (1.2, 0, 0)})


def test_a_plan_near_full_stretch_fails_before_a_moving_head_can_stop_it(job):
    assert not planned(job, couch={"position": (0.84, 0, 0.05)}).problems
    (problem,) = planned(job, couch={"position": (0.86, 0, 0.05)}).problems
    assert "of full stretch" in problem and "nearer" in problem


def test_the_default_couch_leaves_the_reach_for_a_drifting_receding_chin(shared_face):
    face = shared_face("ict")
    head = {"motion": "drift", "tracker": "model"}
    run = rehearsed(prepare(Scenario().changed(face=face, head=head, treatment={"regions": ["chin"]})))
    assert run.passed, run.reasons


def test_a_pulse_that_is_too_hot_alone_is_infeasible(job):
    with pytest.raises(Infeasible, match=r"laser\.pulse_energy"):
        planned(job, laser={"pulse_energy": 6.0})


@pytest.mark.slow
def test_a_visor_over_the_forehead_is_planned_round_and_fails_a_plan_made_without_it(job, plan):
    bare = rehearsed(job)
    visor = trimesh.creation.box((0.1, 0.002, 0.06)).apply_translation((0, 0.076, 0.035))
    scenario = job.scenario.changed(head={"tracker": "off"})
    surface = job.face.surface.joined(Surface(visor.vertices, visor.faces))
    face = build_face(surface, job.face.landmarks, scenario, job.face.seen)  # a new look would keep clear of its ledge
    job = replace(job, scenario=scenario, face=face)
    assert not rehearsed(job).findings.contacts
    blind = schedule(plan.legs, face, scenario, plan.base_from_scan)
    run = rehearse_plan(job, blind, TruthSpec("ideal").draw(scenario, 0))
    assert "into the head" in run.reasons[0] and run.log.stopped
    unfenced = Run.judged("rehearsal", job, plan.base_from_scan, plan, bare.log, bare.truth)
    assert unfenced.findings.contacts and "Collision" in " ".join(unfenced.reasons)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"laser": {"spot_diameter": 0.007, "max_rate": 15}, "tool": {"standoff": 0.04}},
        {"laser": {"spot_diameter": 0.013, "max_rate": 5, "profile": "gaussian"}},
        {"treatment": {"regions": ["cheek_right"], "overlap": 0.08, "min_coverage": 0.9}},
        {"treatment": {"regions": ["cheek_left"], "overlap": 0.3}},
        {"arm": {"model": "ur5e"}, "treatment": {"regions": ["chin"]}},
    ],
    ids=["small spot", "wide gaussian", "sparse", "dense", "ur5e"],
)
def test_what_a_clinic_changes_is_honoured(changes, job):
    scenario = job.scenario.changed(**changes, head={"tracker": "model"})
    run = rehearsed(prepare(scenario))
    pulses, (dose,) = run.findings.pulses, run.findings.regions
    assert run.passed, run.reasons
    assert np.diff(pulses.times).min() >= 1 / scenario.laser.max_rate
    assert np.linalg.norm(pulses.spots - pulses.poses[:, :3, 3], axis=1) == pytest.approx(
        scenario.tool.standoff, abs=0.002
    )
    assert dose.overlap == pytest.approx(scenario.treatment.overlap, abs=0.05)


@pytest.mark.slow
def test_a_factory_calibrated_arm_hits_its_targets(job):
    dh = {
        "theta": [
            -9.62699668632896e-06,
            -1.43707039992005,
            2.02543119975016,
            -0.588254688694989,
            4.1364739e-05,
            8.1737e-06,
        ],
        "a": [0.000279332356195598, -0.0566854832098269, -0.32646702272051, 1.49388687216263e-05, 2.2369e-07, 0],
        "d": [
            0.0888794492754001,
            574.241384579456,
            -507.363402098168,
            -66.7676839353205,
            0.0949734691141,
            0.08256250145,
        ],
        "alpha": [1.57033858830411, -0.000733893428160216, 0.00325607356326439, 1.57040005185553, -1.57101000328584, 0],
    }
    run = rehearsed(
        prepare(job.scenario.changed(arm={"dh": dh}, treatment={"regions": ["chin"]}, head={"motion": "drift"}))
    )
    assert run.passed and run.findings.aim_error < 0.001
