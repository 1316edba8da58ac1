"""The network that both learning examples train, and how it is saved for `--policy FILE.npz`."""

from pathlib import Path

import numpy as np
import torch

import twin

HIDDEN = 32


def scorer() -> torch.nn.Sequential:
    """From one place's figures to two scores: to go there, and to go there and fire."""
    linear, rectifier = torch.nn.Linear, torch.nn.ReLU()
    figures = twin.Choices.shape[1]
    return torch.nn.Sequential(linear(figures, HIDDEN), rectifier, linear(HIDDEN, HIDDEN), rectifier, linear(HIDDEN, 2))


def save(network: torch.nn.Sequential, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez(path, format=1, **{name: array.numpy() for name, array in network.state_dict().items()})
    print(f"Saved. `twin evaluate` takes it as --policy {path}")


def load(network: torch.nn.Sequential, path: Path) -> None:
    with np.load(path) as stored:
        network.load_state_dict({name: torch.from_numpy(stored[name]) for name in network.state_dict()})
