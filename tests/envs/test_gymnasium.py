"""What Gymnasium and its users ask of any environment."""

import copy
import pickle
import warnings

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

FAST = {"fidelity": "fast", "heads": 1}
IMAGES = {"depth": True, "colour": True}
FROWNING = {"head": 0, "region": "forehead", "motion": "drift", "expression": "frown", "settled": True}
slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "how"),
    [
        ("LaserTreatmentJoint-v1", FAST | IMAGES),
        pytest.param("LaserTreatment-v0", {"depth": True, "tracker": "depth"}, marks=slow),
        pytest.param("LaserTreatmentJoint-v0", {}, marks=slow),
        pytest.param("LaserTreatment-v1", {"heads": 1}, marks=slow),
    ],
)
def test_gymnasiums_checker_has_no_warning_without_a_display(name, how, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with warnings.catch_warnings(), gymnasium.make(f"twin:{name}", **how) as env:
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*is out of date")
        check_env(env.unwrapped)


@pytest.mark.parametrize(
    ("name", "how", "options"),
    [
        ("LaserTreatment-v0", {}, {"region": "forehead"}),
        ("LaserTreatment-v1", FAST | IMAGES, FROWNING),
        pytest.param("LaserTreatmentJoint-v0", {"tracker": "depth"}, {"region": "forehead"}, marks=slow),
        pytest.param("LaserTreatmentJoint-v1", IMAGES, FROWNING, marks=slow),
    ],
)
def test_a_copy_and_a_pickle_go_on_as_the_original_does(name, how, options):
    with gymnasium.make(f"twin:{name}", **how) as env:
        env.reset(seed=4, options=options)
        env.action_space.seed(0)
        actions = [abs(env.action_space.sample()) * (0.005 if "Joint" in name else -1) for _ in range(8)]
        for action in actions:
            action[-1] = 1
        shots_before = [env.step(action) for action in actions[:2]][-1][4]["shots"]
        copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
        expected = [env.step(action) for action in actions[2:]]
    assert expected[-1][4]["shots"] > shots_before
    for other in copies:
        assert data_equivalence([other.step(action) for action in actions[2:]], expected, exact=True)
        other.close()
