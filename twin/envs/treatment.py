"""`LaserTreatment-v0` and `LaserTreatmentJoint-v0`. docs/environments.md describes them."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from twin.envs.draw import HEADS, draw
from twin.envs.episode import Episode
from twin.errors import InputError
from twin.files.scenario_file import naming_keys, read_scenario
from twin.files.truth_file import read_truth
from twin.planning.timing import pulse_slot
from twin.policies.actions import checked_action
from twin.policies.observer import Observation, observation_space
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario
from twin.sim.scene import Scene
from twin.sim.view import LiveView
from twin.sim.world import World
from twin.truth.worlds import TruthSpec

Action = NDArray[np.float32]
# Unless a scenario says otherwise, the ideal world's arm only lags. So a step lasts exactly `dt`, with no dead time to
# wait out, and a policy that was trained here finds the arm that it knows.
_IDEAL_ARM = {"servo_lag": 0.024, "dead_time": 0.0}


class LaserTreatment(gymnasium.Env[Observation, Action]):
    """One step is one pulse slot. The action moves the aim over the skin, and asks for a pulse."""

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 10}  # noqa: RUF012  (Gymnasium's own attribute)
    _BY_JOINTS = False

    def __init__(
        self,
        scenario: str | Path | None = None,
        split: str = "train",
        tracker: str = "model",
        depth: bool = False,
        render_mode: str | None = None,
        truth: str | Path | TruthSpec | None = None,
    ) -> None:
        if split not in HEADS:
            raise InputError(f"split is {split!r}. Choose 'train' or 'test'.")
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise InputError(f"render_mode is {render_mode!r}. Choose 'human' or 'rgb_array'.")
        given = Scenario() if scenario is None else read_scenario(scenario)
        self._spec = truth if isinstance(truth, TruthSpec) else read_truth(truth or given.truth or "ideal")
        if self._spec.has_living_subject:
            raise InputError("this environment's subject is the scan itself. Use `twin rehearse` for a living one.")
        keeps_ideal_arm = self._spec.is_ideal and given.arm.dead_time is None
        arm = _IDEAL_ARM | given.arm.model_dump(exclude_unset=True) if keeps_ideal_arm else {}
        with naming_keys("tracker", Scenario):
            self._base = given.changed(head={"tracker": tracker}, arm=arm)
        self._split, self._depth, self.render_mode = split, depth, render_mode
        self.dt = pulse_slot(self._base)
        self.observation_space = observation_space(depth)
        self.action_space = gymnasium.spaces.Box(-1, 1, (7 if self._BY_JOINTS else 3,), np.float32)
        self._scene: Scene | None = None
        self._episode: Episode | None = None
        self._view: LiveView | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        drawn = draw(self._base, self._spec, self._split, self.np_random, options or {})
        self._episode = self._view = None
        if self._scene is None:
            visible, gui = self.render_mode is not None, self.render_mode == "human"
            self._scene = Scene(robot_of(self._base), visible, gui)
        self._scene.renew()
        self._episode = episode = Episode(drawn, self._scene, self._BY_JOINTS, self._depth)
        if self.render_mode == "human":
            episode.world.each_step = self._live(episode.world).update
        return episode.observer.observe(episode.controller), episode.scorer.figures | drawn.choices

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode = self._running()
        reward = episode.step(checked_action(action, 7 if self._BY_JOINTS else 3))
        observation, ending = episode.observer.observe(episode.controller), episode.ending
        info = episode.scorer.figures | {"state": episode.controller.supervisor.state.value, "ending": ending or ""}
        return observation, reward, ending is not None, False, info

    def render(self) -> Any:
        """A (480, 640, 3) picture in `rgb_array` mode. In `human` mode the window keeps itself up to date."""
        if self.render_mode != "rgb_array":
            return None
        live = self._live(self._running().world)
        live.update()
        return live.view.picture()

    def close(self) -> None:
        if self._scene:
            self._scene.close()
        self._scene = self._episode = self._view = None

    def _running(self) -> Episode:
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._episode

    def _live(self, world: World) -> LiveView:
        drawn = self._running().draw
        self._view = self._view or LiveView(world, drawn.scenario, drawn.face)
        return self._view


class LaserTreatmentJoint(LaserTreatment):
    """The action is six joint speeds, and the request for a pulse."""

    _BY_JOINTS = True


def episode_of(env: gymnasium.Env[Observation, Action]) -> Episode:
    """The running episode, with its truth. For evaluation; a policy must not look."""
    unwrapped = env.unwrapped
    if not isinstance(unwrapped, LaserTreatment):
        raise TypeError(f"{unwrapped} is no laser treatment")
    return unwrapped._running()
