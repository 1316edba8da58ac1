"""Learn to treat, or to heat, by imitation: clone the choices in a dataset, with PyTorch and Minari.

pip install ".[train,datasets]"
twin dataset --policy ours --episodes 200 --fidelity fast --observe region_map --out runs/demonstrations
python -m examples.imitate runs/demonstrations
"""

import argparse
from pathlib import Path

import minari
import numpy as np
import torch

import twin
from examples import network

BATCH = 128


def examples_in(folder: Path) -> tuple[torch.Tensor, torch.Tensor]:
    """The features and the expert's choice at each step of treating."""
    features, labels = [], []
    for metadata in sorted(folder.rglob("metadata.json")):
        for episode in minari.MinariDataset(metadata.parent):
            choices = twin.Choices()
            for step, action in enumerate(episode.actions):
                observation = {key: column[step] for key, column in episode.observations.items()}
                rows = choices.features(observation)
                if observation["status"][0]:
                    features.append(rows)
                    labels.append(choices.nearest(action))
    return torch.from_numpy(np.array(features)), torch.tensor(labels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dataset", type=Path, help="the --out of `twin dataset`")
    parser.add_argument("--epochs", type=int, default=12)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=Path("runs/imitation.npz"))
    given = parser.parse_args()
    torch.manual_seed(given.seed)
    features, labels = examples_in(given.dataset)
    scorer = network.scorer()
    optimiser = torch.optim.Adam(scorer.parameters(), 5e-3)
    for epoch in range(given.epochs):
        losses = []
        for batch in torch.randperm(len(labels)).split(BATCH):
            loss = torch.nn.functional.cross_entropy(scorer(features[batch]).flatten(1), labels[batch])
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            losses.append(loss.item())
        print(f"epoch {epoch + 1}: loss {np.mean(losses):.2f} on {len(labels):,} steps", flush=True)
    network.save(scorer, given.out)


if __name__ == "__main__":
    main()
