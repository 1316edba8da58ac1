import csv
import json

import gymnasium
import pytest

from twin.workflows.benchmark import PARTS, VERSION

PIXELS = """
def act(observation):
    if observation["status"][3] > 0.05:
        return None
    sees_skin = observation["colour"].any() and observation["depth"].any() and observation["region_map"].any()
    return [0.9, 0, 1 if sees_skin else -1]
"""


def test_what_the_benchmark_draws_changes_only_with_its_version():
    drawn = {}
    for name, part in PARTS.items():
        with gymnasium.make(name, split="test", fidelity="fast") as env:
            _, info = env.reset(seed=part.first_seed)
            world = env.unwrapped.episode.draw.truth
        drawn[name] = part.episodes, info["head"], info["region"], info["noise"], round(world.camera.latency, 6)
    assert (VERSION, drawn) == (
        1,
        {
            "LaserTreatment-v1": (32, 1126880, "forehead", 450813371, 0.029447),
            "SkinHeating-v0": (16, 1937357, "chin", 1183537395, 0.037521),
        },
    )


@pytest.mark.slow
def test_a_pixel_policy_is_scored_beside_another_and_a_sample_says_that_it_is_one(twin, tmp_path):
    (tmp_path / "mine.py").write_text(PIXELS)
    policies = "--policy", "raster", "--policy", "mine:act"
    done = twin("evaluate", "--benchmark", *policies, "--episodes", 1, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0 and "only a sample" in done.stdout, done.stderr
    task = json.loads((tmp_path / "out/benchmark.json").read_text())["tasks"]["LaserTreatment-v1"]
    covered = {name: figures["coverage"][0] for name, figures in task["policies"].items()}
    assert not task["complete"] and 0.04 < covered["mine:act"] < 0.3 < covered["raster"]
    with (tmp_path / "out/LaserTreatment-v1/pairs.csv").open() as file:
        (pair,) = csv.DictReader(file)
    assert float(pair["coverage"]) == pytest.approx(covered["mine:act"] - covered["raster"])


def test_the_benchmark_takes_no_other_world(twin, tmp_path):
    done = twin("evaluate", "--benchmark", "--fidelity", "fast", "--seed", 0, cwd=tmp_path)
    assert done.returncode == 2 and "--seed or --fidelity" in done.stderr
