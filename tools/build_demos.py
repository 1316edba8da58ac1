"""Write the synthetic demonstrations, and the synthetic face that they were made on, to assets/demos."""

import csv
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from twin.face.face import Face, build_face
from twin.face.generated import generate_head
from twin.face.landmarks.points import Landmarks
from twin.formats.scans import write_ply
from twin.geometry.surface import Surface
from twin.planning.path.tool_field import ToolField
from twin.resources import DEMOS
from twin.settings.scenario import Scenario
from twin.store.landmarks import write_landmarks

RATE = 120  # frames a second
PERIOD = 1.1  # s
CYCLES = 7
IDLE = 0.4  # s of rest at each end
TEMPO_SPREAD = 0.07  # relative
TREMOR_RATE = 9  # Hz, a steady hand's
TREMOR = 0.12  # mm
WANDER = 0.4  # mm
CAPTURE_NOISE = 5e-5  # m
TURN = 2 * np.pi

# Millimetres on the forehead's chart, by phase in cycles.
PATTERNS: dict[str, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]] = {
    "loops": lambda at: (-32 + 8 * at - 10 * np.sin(TURN * at), -15 * np.cos(TURN * at)),
    "zigzag": lambda at: (-36 + 9 * at, -15 * np.arcsin(0.97 * np.cos(TURN * at)) / np.arcsin(0.97)),
    "figure_eight": lambda at: (-34 + 8 * at + 7 * np.sin(2 * TURN * at), -15 * np.cos(TURN * at)),
    "spiral": lambda at: (1.8 * (3 + 1.8 * at) * np.cos(TURN * at), (3 + 1.8 * at) * np.sin(TURN * at)),
}


def wobble(rng: np.random.Generator, shape: tuple[int, ...], seconds: float) -> np.ndarray:
    """Noise of unit deviation that changes over about that many seconds."""
    noise = ndimage.gaussian_filter1d(rng.normal(size=shape), seconds * RATE, axis=0)
    return (noise - noise.mean(axis=0)) / noise.std(axis=0)


def perform(name: str, face: Face, rng: np.random.Generator) -> np.ndarray:
    """(n, 4, 4) poses of a body whose pivot is the spot, with uneven tempo, wander and a tremor."""
    times = np.arange(round((CYCLES * PERIOD + 2 * IDLE) * RATE)) / RATE
    moving = ndimage.gaussian_filter1d(((times > IDLE) & (times < times[-1] - IDLE)) * 1.0, 0.05 * RATE)
    phase = np.cumsum(moving * (1 + TEMPO_SPREAD * wobble(rng, times.shape, 0.6))) / (RATE * PERIOD)
    tremor = TREMOR * np.sin(TURN * TREMOR_RATE * times[:, None] + 2 * wobble(rng, (len(times), 2), 0.3))
    flat = np.column_stack(PATTERNS[name](phase)) + tremor + WANDER * wobble(rng, (len(times), 2), 0.35)
    tool_field = ToolField.over(face, face.regions["forehead"], Scenario())
    skin, outwards = tool_field.aims(flat / 1000)
    poses = tool_field.poses(skin, outwards)
    poses[:, :3, 3] = skin + rng.normal(0, CAPTURE_NOISE, skin.shape)
    return poses


def write_motive(name: str, poses: np.ndarray, path: Path) -> None:
    """As OptiTrack's Motive exports one rigid body."""
    take = {
        "Format Version": "1.23",
        "Take Name": f"synthetic {name}",
        "Take Notes": "Synthetic: computed and not recorded from a person",
        "Capture Frame Rate": RATE,
        "Export Frame Rate": RATE,
        "Total Frames in Take": len(poses),
        "Total Exported Frames": len(poses),
        "Rotation Type": "Quaternion",
        "Length Units": "Meters",
        "Coordinate Space": "Global",
    }
    values = np.column_stack([Rotation.from_matrix(poses[:, :3, :3]).as_quat(), poses[:, :3, 3]])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([[cell for pair in take.items() for cell in pair], []])
        writer.writerows([["", "Type", *["Rigid Body"] * 7], ["", "Name", *["Handpiece"] * 7], ["", "ID", *["1"] * 7]])
        writer.writerows([["", "", *["Rotation"] * 4, *["Position"] * 3], ["Frame", "Time (Seconds)", *"XYZWXYZ"]])
        writer.writerows([at, *(f"{cell:.6f}" for cell in (at / RATE, *row))] for at, row in enumerate(values))


def main() -> None:
    head = generate_head(seed=1, plain=True)
    whole = Surface(head.vertices, head.faces).coarsened(14_000)
    front = whole.part(whole.faces[(whole.vertices[whole.faces][..., 2] > -0.07).all(axis=1)])
    face = build_face(front, Landmarks.named(head.landmarks), Scenario())
    DEMOS.mkdir(exist_ok=True)
    write_ply(front, DEMOS / "synthetic_face.ply")
    write_landmarks(face.landmarks, DEMOS / "synthetic_face.landmarks.json")
    for seed, name in enumerate(PATTERNS):
        write_motive(name, perform(name, face, np.random.default_rng(seed)), DEMOS / f"{name}.csv")


if __name__ == "__main__":
    main()
