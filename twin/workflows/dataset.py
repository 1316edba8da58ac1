"""A policy's episodes as a Minari dataset."""

import re
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from twin.errors import InputError
from twin.store.folders import building_anew
from twin.workflows.experts import Expert, play


def write_dataset(
    policy: str,
    episodes: int,
    out: Path,
    environment: str,
    arguments: dict[str, Any],
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> tuple[str, int]:
    """Episode k is `reset(seed=seed + k)`. `out` becomes a root of Minari's. Returns the dataset's id and its steps."""
    try:
        import h5py  # noqa: F401
        import minari
        from minari.data_collector import EpisodeBuffer
        from minari.dataset.minari_storage import MinariStorage
    except ImportError as error:
        raise InputError('a dataset needs Minari. Install the extra: pip install ".[datasets]".') from error
    name = f"{environment.rpartition('-')[0]}-{re.sub(r'[^A-Za-z0-9]+', '_', policy).strip('_')}-v0"
    with gymnasium.make(environment, **arguments) as env:
        act = Expert(policy, env)
        with building_anew(out) as folder:
            (folder / name).mkdir()
            storage = MinariStorage.new(
                folder / name / "data",
                env.observation_space,
                env.action_space,
                env.spec,
                "hdf5",
                jpeg_encoding=False,
            )
            about = {"dataset_id": name, "algorithm_name": policy, "minari_version": minari.__version__}
            storage.update_metadata(about | {"description": f"Simulated by twin {version('twin')}."})
            for number in range(episodes):
                storage.update_episodes([EpisodeBuffer(number, seed + number, **_columns(env, act, seed + number))])
                progress((number + 1) / episodes)
            steps = storage.total_steps
    return name, steps


def _columns(env: gymnasium.Env[Any, Any], act: Expert, seed: int) -> dict[str, Any]:
    """One episode. It counts as truncated where the policy finished, and the environment would have gone on."""
    first, *steps = play(env, act, seed)
    if not steps:
        raise InputError(f"the policy took no step in the episode of seed {seed}, so there is nothing to store.")
    terminations = [step.terminated for step in steps]
    return {
        "observations": _stacked([step.observation for step in (first, *steps)]),
        "infos": _stacked([step.info for step in (first, *steps)]),
        "actions": np.array([step.action for step in steps]),
        "rewards": [step.reward for step in steps],
        "terminations": terminations,
        "truncations": [False] * (len(steps) - 1) + [not terminations[-1]],
    }


def _stacked(rows: list[dict[str, Any]]) -> dict[str, Any]:
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    return {key: column if isinstance(column[0], str) else np.array(column) for key, column in columns.items()}
