"""The policy that `examples/train_ppo.py` trains. It needs no torch, so it runs on the real cell too.

It chooses among the cells of the local maps that are within one stride, and whether to fire there. One small network
scores each cell from the skin around it, so what it learns about one cell holds for all.
"""

from pathlib import Path

import numpy as np

WEIGHTS = Path("runs/ppo_policy.npz")
PATIENCE = 20  # steps of treating with no gain in coverage, after which the region counts as done

MAP_CELLS = 15
CELL_IN_STRIDES = 0.3  # cells are 3 mm apart, and an action of one is 10 mm


def _square(reach: int) -> np.ndarray:
    """The (u, v) offsets, in cells, of a square about its middle."""
    return np.array([(u, v) for v in range(-reach, reach + 1) for u in range(-reach, reach + 1)])


def _places(cells: np.ndarray) -> np.ndarray:
    """Where cells, counted from the aim, are in a flat local map."""
    return (cells + MAP_CELLS // 2) @ (1, MAP_CELLS)


CELLS = _square(3)[np.linalg.norm(_square(3), axis=1) * CELL_IN_STRIDES <= 1]
MOVES = CELLS * CELL_IN_STRIDES
UNDER_THE_SPOT = _places(CELLS[:, None] + _square(2))
BESIDE_THE_CELL = _places(CELLS[:, None] + _square(1))
CHOICES = 2 * len(CELLS)  # each move, without a pulse and with one


def features(observation: dict[str, np.ndarray]) -> np.ndarray:
    """A row for each move, with every figure between −1 and 1."""
    dose = observation["dose"]
    untreated = observation["region"] * (dose == 0)
    treating, _, refused, coverage, *way_to_untreated = observation["status"]
    columns = [
        untreated[UNDER_THE_SPOT],
        dose[UNDER_THE_SPOT],
        observation["keep_out"][BESIDE_THE_CELL],
        observation["region"][_places(CELLS)],
        MOVES @ way_to_untreated,
        np.linalg.norm(MOVES, axis=1),
        np.tile([treating, refused, coverage], (len(MOVES), 1)),
    ]
    return np.column_stack(columns).astype(np.float32)


def action_of(choice: int) -> np.ndarray:
    """The environment's action."""
    move, fires = divmod(int(choice), 2)
    return np.array([*MOVES[move], 1 if fires else -1], np.float32)


class Progress:
    """Tells when a region is done, in training and afterwards."""

    def __init__(self) -> None:
        self._coverage = 0.0
        self._idle_steps = 0

    def has_stalled(self, observation: dict[str, np.ndarray]) -> bool:
        treating, _, _, coverage = observation["status"][:4]
        self._idle_steps = 0 if coverage > self._coverage else self._idle_steps + int(treating)
        self._coverage = coverage
        return self._idle_steps >= PATIENCE


class Trained:
    """The trained network. It draws its choice as in training, since its favourite may be refused again and again."""

    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)
        self._progress = Progress()
        with np.load(WEIGHTS) as stored:
            self._weights = dict(stored)

    def __call__(self, observation: dict[str, np.ndarray]) -> np.ndarray | None:
        if self._progress.has_stalled(observation):
            return None
        weights = self._weights
        hidden = np.maximum(features(observation) @ weights["hidden.weight"].T + weights["hidden.bias"], 0)
        scores = (hidden @ weights["scores.weight"].T + weights["scores.bias"]).ravel()
        return action_of(np.argmax(scores + self._rng.gumbel(size=CHOICES)))  # a draw from their softmax
