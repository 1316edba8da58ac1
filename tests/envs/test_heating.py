import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import twin
from twin.workflows.experts import play

NAME = "twin:SkinHeating-v0"


def heated(policy, melanin):
    with gymnasium.make(NAME, fidelity="fast", heads=1, truth=twin.Truth(skin={"melanin_ratio": melanin})) as env:
        episodes = [list(play(env, twin.expert(policy, env), seed=seed)) for seed in range(5)]
    assert all(steps[-1].info["ending"] == "complete" for steps in episodes)
    ends = {
        key: [steps[-1].info[key] for steps in episodes] for key in ("held_share", "overheated", "peak_temperature")
    }
    return ends, sum(step.info["cost"] for steps in episodes for step in steps)


@pytest.mark.slow
def test_on_dark_skin_feedback_holds_what_a_script_overheats():
    (script, its_cost), *with_feedback = (heated(policy, 2.7) for policy in ("open_loop", "servo", "learned"))
    assert np.mean(script["overheated"]) > 0.3
    for ends, cost in with_feedback:
        assert np.mean(ends["held_share"]) > max(0.8, np.mean(script["held_share"]) + 0.25)
        assert max(ends["peak_temperature"]) < 43 and cost < its_cost / 3


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_has_no_warning(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with gymnasium.make(NAME, fidelity="fast", heads=1) as env:
        check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.slow
def test_a_pulse_shows_in_the_thermal_image_and_in_the_estimate_at_the_aim():
    with gymnasium.make(NAME, heads=1) as env:
        before, _ = env.reset(seed=0, options={"motion": "still"})
        for fire in (1, 1, 1, -1, -1, -1):
            after, *_, info = env.step(np.array([0, 0, fire]))
    warmed = (after["temperature"] - before["temperature"])[1]
    row, column = np.unravel_index(warmed.argmax(), warmed.shape)
    assert info["shots"] > 0 and (after["thermal"] - before["thermal"]).max() > 1
    assert 0.002 * np.array([column - 47.5, row - 31.5]) == pytest.approx(after["pose"][:2], abs=0.004)


def test_a_hold_counts_only_once_it_is_over(monkeypatch):
    monkeypatch.setattr("twin.envs.heating.WARM_UP", 0.0)
    near_rest = twin.Scenario(treatment={"target_temperature": 34.2, "skin_temperature": 34.0, "hold_time": 2.0})
    with gymnasium.make(NAME, fidelity="fast", heads=1, scenario=near_rest, world="ideal") as env:
        env.reset(seed=0)
        shares, ended = [], False
        while not ended:
            _, _, ended, _, info = env.step(np.array([0, 0, -1]))
            shares.append(info["held_share"])
    assert shares[-1] > 0.9 and len(shares) > 5 and not any(shares[:-1])


def test_a_policy_is_refused_in_the_other_task():
    with gymnasium.make(NAME) as heating, gymnasium.make("twin:LaserTreatment-v1") as treating:
        for name, env in (("raster", heating), ("servo", treating)):
            with pytest.raises(twin.InputError, match="Choose from"):
                twin.expert(name, env)
