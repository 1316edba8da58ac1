"""Any policy that has a name, in an environment's own loop."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from numpy.typing import NDArray

from twin.envs.episode import Episode
from twin.envs.treatment import ours_of
from twin.policies.actions import checked_action
from twin.policies.built_in import Briefing, Policy, check_can_act, load_policy
from twin.policies.observer import Observation
from twin.workflows.skills import skill_of


class Expert:
    """A policy for each episode of one environment. Call it with an observation, and it returns an action.

    Once it has no more to do, it ends the episode if the environment has `finish=True`, and otherwise waits.

    Attributes:
        has_finished: Whether it had no more to do at the last call.
    """

    def __init__(self, name: str, env: gymnasium.Env[Any, Any]) -> None:
        self._env = ours_of(env)
        self._make = load_policy(name)
        check_can_act(name, self._env.interface.by_joints, self._env.heats)
        self._briefed: tuple[Episode, Policy] | None = None
        self.has_finished = False

    def __call__(self, observation: Observation) -> NDArray[np.float32]:
        episode = self._env.episode
        if self._briefed is None or self._briefed[0] is not episode:
            self._briefed = episode, self._make(_briefing(episode, self._env.heats))
            self.has_finished = False
        size = episode.interface.steering_size
        action = None if self.has_finished else self._briefed[1](episode.with_more(observation))
        self.has_finished = action is None
        steering = [0] * (size - 1) + [-1] if action is None else checked_action(action, size)
        finishing = [1 if action is None else -1] * episode.interface.can_finish
        return np.array([*steering, *finishing], np.float32)


def expert(name: str, env: gymnasium.Env[Any, Any]) -> Expert:
    """A [policy](environments.md#policies) to call in an environment's loop: `action = act(observation)`.

    It starts anew after each `reset`. It is told the scan and the skill, as on the real cell, and nothing of the truth.

    Args:
        name: A built-in policy's, `module:callable`, or a network's `.npz` file.
        env: One of twin's environments, with any wrappers that leave the observation as it is.

    Returns:
        An `Expert`.

    Raises:
        InputError: There is no such policy, or it cannot act in that environment.
    """
    return Expert(name, env)


class Step(NamedTuple):
    """What an environment answered to an `action`. A reset has none."""

    action: NDArray[np.float32] | None
    observation: Observation
    reward: float
    terminated: bool
    truncated: bool
    info: dict[str, Any]


def play(env: gymnasium.Env[Any, Any], act: Expert, seed: int) -> Iterator[Step]:
    """The reset, and then each step until the episode ends or the policy has finished."""
    observation, info = env.reset(seed=seed)
    yield (step := Step(None, observation, 0.0, False, False, info))
    while not (step.terminated or step.truncated):
        action = act(step.observation)
        if act.has_finished:
            return
        observation, reward, terminated, truncated, info = env.step(action)
        yield (step := Step(action, observation, float(reward), terminated, truncated, info))


def _briefing(episode: Episode, heats: bool) -> Briefing:
    draw = episode.draw
    skill = skill_of(draw.scenario.motion)
    return Briefing(draw.scenario, draw.face, draw.prepared.region, skill, episode.interface.steering_size, heats)
