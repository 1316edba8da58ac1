"""A learned policy as plain arrays, which needs nothing but NumPy to run."""

import zipfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.errors import InputError
from twin.policies.choices import Choices
from twin.policies.observer import Observation

FORMAT = 1
Layers = list[tuple[Floats, Floats]]


def read_layers(path: Path, inputs: int, outputs: int) -> Layers:
    """The weight and the bias of each layer, from an `.npz` with PyTorch's names: `0.weight`, `0.bias`, `2.weight`…"""
    try:
        with np.load(path) as stored:
            if (version := int(stored.get("format", FORMAT))) > FORMAT:
                raise InputError(f"{path}: is format {version}, and this version reads {FORMAT}. Upgrade twin.")
            numbers = sorted(int(name.removesuffix(".weight")) for name in stored if name.endswith(".weight"))
            layers = [(stored[f"{number}.weight"].T, stored[f"{number}.bias"]) for number in numbers]
        fits = _through(layers, np.zeros((1, inputs))).shape == (1, outputs)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        fits = False
    if not fits:
        raise InputError(
            f"{path}: holds no network from {inputs} figures to {outputs} scores. Save one as examples/network.py does."
        )
    return layers


class Chooser:
    """Scores each place by one small network, without a pulse and with one, and takes the best."""

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._choices = Choices()

    def __call__(self, observation: Observation) -> ArrayLike | None:
        features = self._choices.features(observation)
        if self._choices.is_done:
            return None
        scores = _through(self._layers, features)
        scores[self._choices.barred, 1] = -np.inf
        return self._choices.action(int(scores.argmax()))


def _through(layers: Layers, rows: ArrayLike) -> Floats:
    """With a rectifier between the layers."""
    values = np.asarray(rows)
    for number, (weight, bias) in enumerate(layers):
        values = (np.maximum(values, 0) if number else values) @ weight + bias
    return values
