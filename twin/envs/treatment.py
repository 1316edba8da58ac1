"""The Gymnasium environments. docs/environments.md describes them."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from twin.envs.draw import Drawer
from twin.envs.episode import Episode, Interface
from twin.envs.heads import HEADS, GeneratedHeads, Heads, ScannedHeads
from twin.errors import InputError
from twin.planning.plan import Infeasible
from twin.planning.timing.fastest import pulse_slot
from twin.policies.actions import checked_action
from twin.policies.observer import Observation
from twin.robot.placement import robot_of
from twin.settings.scenario import Scenario
from twin.sim.bullet import has_display
from twin.sim.scene import Scene
from twin.sim.view import LiveView
from twin.store.inputs import in_code
from twin.truth.shapes import Reshaping
from twin.truth.worlds import TruthSpec

Action = NDArray[np.float32]
TRAINING_HEADS = 8  # few enough to prepare in seconds and to keep in memory


class TreatmentEnv(gymnasium.Env[Observation, Action]):
    """A laser treatment of one region. One step is one pulse slot.

    The registered names are presets of the arguments from `by_joints` on: whether the action turns the joints, the
    `world` and the `arm` unless the scenario has its own, and the number and kind of the generated heads.
    """

    metadata = {"render_modes": ["human", "rgb_array"], "render_fps": 10}  # noqa: RUF012  (Gymnasium's own attribute)
    episode_kind = Episode
    heats = False

    def __init__(
        self,
        *,
        fidelity: str = "full",
        scenario: in_code.Scenario | str | Path | None = None,
        truth: in_code.Truth | str | Path | TruthSpec | None = None,
        split: str = "train",
        heads: int | None = None,
        scans: str | Path | None = None,
        living: bool = True,
        tracker: str | None = None,
        depth: bool = False,
        colour: bool = False,
        region_map: bool = False,
        finish: bool = False,
        render_mode: str | None = None,
        by_joints: bool = False,
        world: str = "typical",
        arm: dict[str, float] | None = None,
        training_heads: int = TRAINING_HEADS,
        plain: bool = False,
    ) -> None:
        _check_choice("render_mode", render_mode, (None, "human", "rgb_array"))
        _check_choice("fidelity", fidelity, ("full", "fast"))
        _check_choice("tracker", tracker, (None, "depth", "model", "off"))
        if fidelity == "fast" and tracker not in (None, "model"):
            raise InputError(f"the fast fidelity has only a model of the tracker. Use the full one for {tracker!r}.")
        given = self._prescribed(Scenario() if scenario is None else in_code.settings_of(scenario))
        spec = truth if isinstance(truth, TruthSpec) else in_code.spec_of(truth or given.truth or world, given.face)
        if _is_for_one_scan(spec) and (scans is not None or given.face.scan is None):
            raise InputError("the truth's meshes and fingers belong to one scan. Give a scenario that names that scan.")
        tracker = tracker or ("model" if fidelity == "fast" else "depth")
        base = given.changed(head={"tracker": tracker}, arm=(arm or {}) | given.arm.model_dump(exclude_unset=True))
        drawn_from = _heads(split, heads, scans, training_heads, plain)
        drawer = Drawer(base, spec, drawn_from, living and not spec.has_living_subject, self.heats)
        more = {"depth": depth, "colour": colour, "region_map": region_map}
        interface = Interface(by_joints, bool(finish), tuple(key for key, is_asked in more.items() if is_asked))
        if not has_display() and render_mode != "human":
            self.metadata = self.metadata | {"render_modes": ["rgb_array"]}
        self.render_mode = render_mode
        self.dt = pulse_slot(base)
        self.observation_space = interface.observation_space
        self.action_space = gymnasium.spaces.Box(-1, 1, (interface.action_size,), np.float32)
        self._base = base
        self._drawer = drawer
        self._fast = fidelity == "fast"
        self.interface = interface
        self._scene: Scene | None = None
        self._episode: Episode | None = None
        self._view: LiveView | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has a scene of its own, which is dressed anew if it is rendered."""
        return vars(self) | {"_view": None}

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        drawn = self._drawer.draw(self.np_random, options or {})
        self._episode = None
        self._view = None
        in_window = self.render_mode == "human"
        if self._scene is None:
            self._scene = Scene(robot_of(self._base), visible=self.render_mode is not None, gui=in_window)
        self._scene.renew()
        try:
            self._episode = self.episode_kind(drawn, self._scene, self.interface, self._fast)
        except Infeasible as error:
            raise InputError(str(error)) from error
        if self._scene.gui:
            self._episode.world.each_step = self._live_view().update
        return self._episode.observe(), self._episode.info

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        episode = self.episode
        reward = episode.step(checked_action(action, self.interface.action_size))
        observation = episode.observe()
        info = episode.info
        return observation, reward, bool(info["ending"]), False, info

    def render(self) -> Any:
        """A (480, 640, 3) picture in `rgb_array` mode. In `human` mode the window keeps itself up to date."""
        if self.render_mode != "rgb_array":
            return None
        live = self._live_view()
        live.update()
        return live.view.picture()

    def close(self) -> None:
        if self._scene:
            self._scene.close()
        self._scene = None
        self._episode = None
        self._view = None
        self._drawer.cache.clear()

    @property
    def episode(self) -> Episode:
        """The running one, with its truth. For evaluation; a policy must not look."""
        if self._episode is None:
            raise gymnasium.error.ResetNeeded("Call reset() first.")
        return self._episode

    def _prescribed(self, given: Scenario) -> Scenario:
        if given.treatment.target_temperature is not None:
            raise InputError("the scenario has a treatment.target_temperature, which SkinHeating-v0 is for.")
        return given

    def _live_view(self) -> LiveView:
        episode = self.episode
        self._view = self._view or LiveView(episode.world, episode.draw.scenario, episode.draw.face)
        return self._view


def ours_of(env: gymnasium.Env[Any, Any]) -> TreatmentEnv:
    """The environment inside its wrappers."""
    unwrapped = getattr(env, "unwrapped", env)
    if not isinstance(unwrapped, TreatmentEnv):
        raise InputError(f"{unwrapped} is not one of twin's environments, as `gymnasium.make` gives it.")
    return unwrapped


def _heads(split: str, count: int | None, scans: str | Path | None, to_train: int, plain: bool) -> Heads:
    _check_choice("split", split, tuple(HEADS))
    if scans is not None and count is not None:
        raise InputError("heads is a number of generated heads, and scans a folder of your own. Give only one.")
    if scans is not None:
        return ScannedHeads(Path(scans).expanduser(), split)
    seeds = HEADS[split]
    if count is None:
        count = to_train if split == "train" else len(seeds)
    if not isinstance(count, int | np.integer) or not 1 <= count <= len(seeds):
        raise InputError(f"heads is {count!r}. Give a number from 1 to {len(seeds):,}, or a folder as scans.")
    return GeneratedHeads(seeds[:count], plain)


def _is_for_one_scan(spec: TruthSpec) -> bool:
    truth = spec.draw(Scenario(), 0)
    shapes = (truth.subject.shape, *(expression.shape for expression in truth.expression))
    return bool(truth.finger) or any(isinstance(shape, Reshaping) for shape in shapes)


def _check_choice(name: str, given: object, choices: tuple[str | None, ...]) -> None:
    if given not in choices:
        raise InputError(f"{name} is {given!r}. Choose {' or '.join(repr(choice) for choice in choices if choice)}.")
