import gymnasium
import numpy as np
import pytest

from twin.errors import InputError
from twin.workflows.dataset import write_dataset

pytestmark = pytest.mark.slow


@pytest.fixture
def minari(require, tmp_path, monkeypatch):
    try:
        import minari
    except ImportError:
        require(False, "the extra `datasets`")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "data"))
    return minari


def test_a_dataset_opens_in_minari_and_its_actions_give_its_episode_again(twin, minari, tmp_path):
    how = "--policy", "raster", "--fidelity", "fast", "--observe", "colour", "--seed", 4
    done = twin("dataset", *how, "--episodes", 2, "--out", tmp_path / "data")
    assert done.returncode == 0, done.stderr
    dataset = minari.load_dataset("LaserTreatment-raster-v0")
    episode = dataset[1]
    with dataset.recover_environment() as env:
        env.reset(seed=5)
        observations, rewards, _, _, infos = zip(*map(env.step, episode.actions), strict=True)
    assert np.array_equal(episode.observations["colour"][1:], [seen["colour"] for seen in observations])
    assert episode.rewards == pytest.approx(rewards) and episode.truncations[-1]
    assert episode.infos["cost"][1:].tolist() == [info["cost"] for info in infos]


def test_minaris_own_collector_records_the_infos(minari):
    env = minari.DataCollector(gymnasium.make("twin:LaserTreatment-v1", fidelity="fast"), record_infos=True)
    env.reset(seed=0)
    for _ in range(3):
        env.step(np.array([0.9, 0, 1], np.float32))
    with pytest.warns(UserWarning):  # of the author and the like
        dataset = env.create_dataset("mine-v0")
    env.close()
    assert dataset[0].infos["shots"].tolist() == [0, 1, 2, 3]


def test_a_dataset_replaces_nothing(minari, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        write_dataset("raster", 1, tmp_path, "LaserTreatment-v1", {})
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]
