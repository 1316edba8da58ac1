"""A skill that is run as shown and anyone's own path, on real scans, with synthetic takes and paths."""

import json

import numpy as np
import pytest
from scipy.spatial import cKDTree

import twin as api
from tests.paths import Forehead, follows, write_path, write_recording

pytestmark = pytest.mark.slow
BRIEF = api.Scenario(head={"tracker": "model"})


@pytest.fixture(scope="module")
def forehead(shared):
    return Forehead(shared / "data/faces/ict.obj")


@pytest.fixture(scope="module")
def raster(forehead):
    return forehead.raster()


@pytest.fixture(scope="module")
def tilted(forehead):
    return api.learn_takes([forehead.loops()], region="forehead", **forehead.arguments)


def degrees_between(first, second):
    return np.degrees(np.arccos(np.clip(np.vecdot(first, second), -1, 1)))


def test_an_outside_path_is_followed_at_its_own_pace(twin, shared, audit, forehead, raster, tmp_path):
    path, run = write_path(tmp_path / "raster.csv", *raster), tmp_path / "run"
    done = twin("rehearse", *forehead.options, "--path", path, "--out", run)
    assert done.returncode == 0, done.stdout + done.stderr
    assert follows(shared, run, path)[0]
    assert not follows(shared, run, write_path(tmp_path / "slower.csv", 1.1 * raster[0], raster[1]))[0]
    audit(run, "ict", "--coverage", "0", "--overlap", "1")
    following = json.loads((run / "report.json").read_text())["following"]
    withheld = sum(following["withheld"].values())
    assert following["asked"] == int(raster[0][-1] / 0.104) + 1 == withheld + len(api.open_run(run).shots)
    assert f"The gate withheld {withheld} of the {following['asked']} pulses" in done.stdout
    assert done.stdout.startswith("PASS\nNot cleared for live use") and "  - Hair" in done.stdout.splitlines()[2]


def test_a_wide_take_is_reproduced_with_its_swinging_tilt(twin, shared, forehead, tmp_path):
    times, spots, beams = forehead.loops(swing=6, swings=0.37, period=1.0, cycles=6, width=70)
    take, skill, run = tmp_path / "take.csv", tmp_path / "skill.json", tmp_path / "run"
    write_recording(take, spots, beams)
    learned = twin("learn", take, *forehead.options, "--region", "forehead", "--out", skill)
    assert "the hand tilts it" in learned.stdout
    done = twin("rehearse", *forehead.options, "--skill", skill, "--as-shown", "--out", run)
    assert done.returncode == 0, done.stdout + done.stderr
    holds, said = follows(shared, run, write_path(tmp_path / "path.csv", times, spots, beams), "--share", 0.8)
    assert holds and "its direction" in said, said
    assert "The demonstration, the prediction and the true spot" in (run / "report.html").read_text()


def test_a_take_at_half_speed_is_run_at_half_speed_and_cycles_continue_it(forehead, tilted):
    times, spots, _ = forehead.loops()
    slow = api.learn_takes([(2 * times, spots)], region="forehead", **forehead.arguments)
    shown, longer = (api.adapt(tilted, **forehead.arguments, cycles=cycles) for cycles in (None, 6))
    assert api.adapt(slow, **forehead.arguments).times[-1] == pytest.approx(2 * times[-1], rel=0.01)
    assert (shown.times[-1], longer.times[-1]) == pytest.approx((times[-1], 6 * 1.2), rel=0.01)
    assert np.linalg.norm(longer.spots[-1] - forehead.spots([31.5], [-8])) < 0.002


def test_the_tilt_is_carried_to_another_face_against_its_own_skin(shared, tilted):
    other = Forehead(shared / "data/faces/nefertiti.obj")
    path = api.adapt(tilted, **other.arguments)
    wanted = other.beams(path.spots, 10 + 4 * np.sin(2 * np.pi * path.times / 1.2))
    assert degrees_between(path.beams, wanted).max() < 3
    assert other.mesh.nearest.on_surface(path.spots[::40])[1].max() < 1e-4


@pytest.mark.parametrize(("tilt", "least", "most"), [(12, 10, 14), (40, 18, 30)])
def test_a_fill_leans_as_the_hand_did_within_the_limit_on_incidence(forehead, tilt, least, most):
    skill = api.learn_takes([forehead.loops(tilt=tilt, swing=0)], region="forehead", **forehead.arguments)
    run = api.rehearse(BRIEF, **forehead.arguments, skill=skill)
    firing = run.plan.fire
    leans = degrees_between(-run.plan.beams[firing], forehead.normals(run.plan.spots[firing]))
    (note,) = [note for note in run.notes if "hand's tilt" in note]
    assert run.passed and least < np.median(leans) < most
    assert ("for tool.max_incidence" in note) == (tilt > 30)


@pytest.mark.parametrize("firing", ["planned", "fixed"])
def test_a_plan_that_is_given_back_gives_the_same_spots(firing, tmp_path):
    first = api.rehearse(api.Scenario("chin", treatment={"firing": firing}), truth="ideal", out=tmp_path / "run")
    again = api.rehearse("chin", truth="ideal", path=tmp_path / "run/plan.csv")
    assert again.passed and first.plan.joints.shape == (len(first.plan), 6)
    assert again.shots.spots[:5] == pytest.approx(first.shots.spots[:5], abs=3e-4)
    if firing == "planned":  # at a fixed rate, a hair decides which pulses the gate withholds
        assert again.shots.spots == pytest.approx(first.shots.spots, abs=3e-4)


def test_only_the_rows_that_fire_do_and_the_others_may_leave_the_skin(forehead, raster):
    times, spots = raster
    lifted = 0.005 * np.sin(np.pi * np.clip(times - 1.1, 0, 1)) ** 2
    fire = (times < 0.5) | (np.arange(len(times)) == 280)
    run = api.rehearse(BRIEF, **forehead.arguments, path=(times, spots + np.outer(lifted, forehead.out), None, fire))
    assert run.passed and len(run.shots) == 6
    assert cKDTree(spots[fire]).query(run.shots.spots)[0].max() < 0.001


def test_a_path_whose_pulses_are_all_withheld_fails(forehead, raster):
    times, spots = raster
    covered = api.Scenario(BRIEF, keep_out=[{"name": "scar", "point": spots[0].tolist(), "radius": 0.004}])
    (reason,) = api.rehearse(covered, **forehead.arguments, path=(times, spots, None, times < 0.05)).reasons
    assert "Every pulse was withheld" in reason and "keep-out" in reason


def test_coverage_is_judged_only_if_the_scenario_sets_its_bound(forehead, raster):
    bounded = api.Scenario(BRIEF, treatment={"min_coverage": 0.9})
    (reason,) = api.rehearse(bounded, **forehead.arguments, path=raster).reasons
    assert "90% is needed. Change the path" in reason


def test_a_path_is_judged_on_the_region_that_it_lies_on_and_in_trials(forehead):
    along = np.linspace(0, 1, 100)
    run = api.rehearse(
        BRIEF, **forehead.arguments, path=(along, forehead.spots(0 * along + 42, -75 - 20 * along)), trials=2
    )
    assert list(run.regions) == ["cheek_left"] and list(run.trials["verdict"]) == ["pass", "pass"]


def test_a_path_of_two_close_rows_has_a_report(forehead, raster, tmp_path):
    run = api.rehearse(BRIEF, **forehead.arguments, path=(raster[0][:2], raster[1][:2]), out=tmp_path / "run")
    assert len(run.shots) == 1 and run.snapshot(0).tobytes() != run.snapshot(run.shots.times[0]).tobytes()


@pytest.mark.parametrize(
    ("fault", "moment", "cause"),
    [
        ("fast", 1.5, "too fast"),
        ("lifted", 1.6, "off the skin"),
        ("backwards", 0, "points out of the skin"),
        ("far", 0, "out of the arm's reach"),
    ],
)
def test_a_path_is_refused_with_the_moment_and_the_cause(forehead, raster, fault, moment, cause):
    times, spots = raster
    late = np.maximum(times - 1.5, 0)
    path = {
        "fast": (times - 0.85 * late, spots),
        "lifted": (times, spots + np.outer(0.02 * np.minimum(late, 0.5), forehead.out)),
        "backwards": (times, spots, forehead.normals(spots)),
        "far": raster,
    }[fault]
    run = api.rehearse("out_of_reach" if fault == "far" else BRIEF, **forehead.arguments, path=path)
    said = run.reasons[0].removeprefix("The path is refused at ")
    assert cause in said and float(said.split()[0]) == pytest.approx(moment, abs=0.05)
    assert not run.passed and len(run.shots) == len(run.joints) == 0 and run.plan is None
