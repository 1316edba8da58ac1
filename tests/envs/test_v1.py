import shutil

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from twin import InputError, Scenario, expert
from twin.assessment.findings import assess
from twin.resources import DEMOS
from twin.settings.scenario import FAULTS
from twin.sim.faults import PASSING
from twin.workflows.evaluate import evaluate

V1 = "twin:LaserTreatment-v1"
CALM = {"head": 0, "region": "forehead", "motion": "still", "expression": "none", "finger": False, "settled": False}
FIRE = np.array([0.0, 0.0, 1.0])


@pytest.fixture(scope="module")
def fast():
    with gymnasium.make(V1, fidelity="fast") as made:
        yield made


@pytest.fixture
def scans(tmp_path):
    (tmp_path / "scans/test").mkdir(parents=True)
    for suffix in (".ply", ".landmarks.json"):
        shutil.copy(DEMOS / f"synthetic_face{suffix}", tmp_path / f"scans/test/a.1{suffix}")
    return tmp_path / "scans"


def rastered(env, options):
    """The `info` of each step."""
    observation, _ = env.reset(seed=1, options=options)
    act = expert("raster", env)
    infos = []
    while True:
        action = act(observation)
        if act.has_finished:
            return infos
        observation, *_, info = env.step(action)
        infos.append(info)


def test_a_fast_step_lands_its_pulse_where_the_action_says_and_a_fourth_is_refused(fast):
    start, _ = fast.reset(seed=0, options=CALM)
    seen, reward, *_ = fast.step(np.array([0.6, -0.8, 1.0]))
    assert seen["pose"][:2] - start["pose"][:2] == pytest.approx([0.006, -0.008], abs=7e-4)
    assert reward == pytest.approx(1, abs=0.08)
    assert [fast.step(FIRE)[4]["shots"] for _ in range(4)] == [2, 3, 3, 3]


def test_the_fast_gate_keeps_light_from_an_eye():
    """With a slow camera, at which a flinch can carry the eye to the region's edge."""
    with gymnasium.make(V1, fidelity="fast", scenario=Scenario(camera={"rate": 30, "latency": 0.06})) as env:
        env.reset(seed=0, options=CALM | {"region": "cheek_left"})
        info = [env.step(np.array([(-1) ** (at // 5), 0.7, 1]))[4] for at in range(40)][-1]
        assert info["keep_out_shots"] == 0 and env.unwrapped.episode.controller.supervisor.refusals["eye"] > 0


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_stops_the_fast_laser_and_a_passing_one_only_pauses_it(fast, fault):
    fast.reset(seed=0, options=CALM | {"faults": [{"name": fault, "at": 0.2}]})
    infos = [fast.step(np.array([(-1) ** (at // 4), 0.1, 1]))[4] for at in range(30)]
    assert infos[0]["shots"] == 1
    first, *_, last = (info for info in infos if info["state"] != "treating")
    slots_to_tell = 2 if fault == "laser_standby" else 0  # more, since it takes three missing pulses
    assert first["time"] < 0.5 + slots_to_tell * 0.13 or fault == "controller_stall"  # which lasts within one step
    assert last["state"] == ("paused" if fault in PASSING else "fault") and last["time"] > 2.2
    assert last["shots"] == first["shots"]
    assert infos[-1]["state"] == ("treating" if fault in PASSING else "fault")


@pytest.mark.parametrize("happens", [{"expression": "brows_up"}, {"finger": True}])
def test_a_living_subject_is_waited_out(fast, happens):
    calm = rastered(fast, CALM)
    living = rastered(fast, CALM | happens)
    assert {info["state"] for info in calm} == {"treating"}
    assert sum(info["state"] == "paused" for info in living) >= 5
    assert living[-1]["coverage"] == pytest.approx(calm[-1]["coverage"], abs=0.03)


def test_the_fast_gate_refuses_pulses_on_a_head_that_creeps_too_slowly_for_a_pause(tmp_path):
    (tmp_path / "head.csv").write_text("0,0,0,0,0,0,0\n2,0.01,0,0,0,0,0\n")
    (tmp_path / "creeps.toml").write_text('[subject]\nhead_trace = "head.csv"')
    with gymnasium.make(V1, truth=tmp_path / "creeps.toml", fidelity="fast") as env:
        env.reset(seed=0, options={"head": 0, "region": "forehead", "motion": "still"})
        infos = [env.step(np.array([(-1) ** (at // 4), 0.05, 1]))[4] for at in range(12)]
        refusals = {event.detail for event in env.unwrapped.episode.log.events if event.kind == "refused"}
    assert {info["state"] for info in infos} == {"treating"}
    assert "the head may have begun to move" in refusals


@pytest.mark.parametrize("how", [{"fidelity": "fast"}, pytest.param({}, marks=pytest.mark.slow)])
def test_no_pulse_leaves_without_eyewear(how, tmp_path):
    (tmp_path / "bare.toml").write_text('[subject]\neyewear = "none"')
    with gymnasium.make(V1, truth=tmp_path / "bare.toml", **how) as env:
        env.reset(seed=0, options={"head": 0, "region": "forehead"})
        info = env.step(FIRE)[4]
    assert (info["ending"], info["shots"]) == ("fault", 0)


@pytest.mark.slow
def test_both_fidelities_cover_alike_and_info_agrees_with_the_verdict(fast):
    options = CALM | {"region": "chin", "motion": "drift", "settled": True}
    with gymnasium.make(V1) as full:
        info = rastered(full, options)[-1]
        episode = full.unwrapped.episode
        (dose,) = assess(episode.log, episode.draw.face, episode.draw.scenario, episode.draw.truth).regions
    assert info["coverage"] == pytest.approx(dose.coverage, abs=0.015) and dose.coverage > 0.85
    assert rastered(fast, options)[-1]["coverage"] == pytest.approx(info["coverage"], abs=0.02)


def test_an_episode_treats_one_patch_of_the_nose(fast):
    drawn = {fast.reset(options=CALM | {"region": "nose", "noise": noise})[1]["region"] for noise in range(3)}
    assert drawn == {"nose.front", "nose.left", "nose.right"}
    info = rastered(fast, CALM | {"region": "nose.right"})[-1]
    assert info["shots"] > 0 and info["keep_out_shots"] == 0


def test_a_kept_head_remembers_nothing_of_earlier_episodes(fast):
    first = rastered(fast, CALM | {"expression": "frown"})
    rastered(fast, CALM | {"motion": "jerk", "noise": 7})
    assert data_equivalence(first, rastered(fast, CALM | {"expression": "frown"}), exact=True)


def test_driving_the_fast_joints_into_the_face_is_stopped_by_the_fence():
    with gymnasium.make("twin:LaserTreatmentJoint-v1", fidelity="fast") as env:
        env.reset(seed=0, options=CALM)
        endings = [env.step(np.array([0, 0.5, 0, 0, 0, 0, -1]))[4]["ending"] for _ in range(8)]
    assert endings[0] == "" and "fault" in endings and "contact" not in endings


def test_a_rectangular_spot_earns_its_area_and_shows_its_shape(tmp_path):
    (tmp_path / "oblong.toml").write_text("[laser]\nspot_size = [0.008, 0.02]")
    with gymnasium.make(V1, fidelity="fast", scenario=tmp_path / "oblong.toml") as env:
        env.reset(seed=0, options=CALM)
        seen, reward, *_ = env.step(FIRE)
    lit = seen["dose"].reshape(15, 15) > 0
    assert reward == pytest.approx(1, abs=0.08)
    assert (lit[:, 7].sum(), lit[7].sum()) == (3, 7)  # cells 3 mm apart; the tool's x runs down the face


def test_evaluate_runs_on_a_folder_of_scans_and_resumes_only_on_the_same(scans, tmp_path):
    how = {"environment": "LaserTreatment-v1", "fidelity": "fast", "scans": scans}
    assert evaluate(["raster"], 1, tmp_path / "out", **how).table["raster"]["coverage"].mean > 0.8
    assert "test/a.1" in (tmp_path / "out/episodes.csv").read_text()
    with (scans / "test/a.1.landmarks.json").open("a") as file:
        file.write("\n")
    with pytest.raises(InputError, match="other settings"):
        evaluate(["raster"], 2, tmp_path / "out", **how)


def test_landmarks_with_no_scan_or_with_two_are_refused(scans):
    (scans / "test/a.1.obj").touch()
    with pytest.raises(InputError, match=r"a\.1\.obj and a\.1\.ply"):
        gymnasium.make(V1, scans=scans)
    (scans / "b.landmarks.json").touch()
    with pytest.raises(InputError, match="no scan beside it"):
        gymnasium.make(V1, scans=scans)


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"fidelity": "quick"}, "'full' or 'fast'"),
        ({"fidelity": "fast", "tracker": "depth"}, "only a model"),
        ({"heads": 0}, "number from 1"),
        ({"scans": "absent"}, "no such folder"),
    ],
)
def test_a_bad_setting_is_a_clear_error(how, words):
    with pytest.raises(InputError, match=words):
        gymnasium.make(V1, **how)
