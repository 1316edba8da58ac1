"""The heads that episodes are drawn from: generated ones, or a folder of the user's scans."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from twin.errors import InputError
from twin.formats.scans import CAMERA_RECORDINGS, SUFFIXES

HEADS = {"train": range(1_000_000), "test": range(1_000_000, 2_000_000)}
_LANDMARKS = ".landmarks.json"
_OFTEN_NO_SCAN = (".png", ".txt", ".csv", ".zip", *CAMERA_RECORDINGS)  # beside a mesh: its texture, notes or source


class Heads(Protocol):
    """A set of heads, each known by a number or a name."""

    def __len__(self) -> int: ...

    def draw(self, rng: np.random.Generator) -> int | str: ...

    def face_table(self, head: Any) -> dict[str, Any]:
        """The keys of a scenario's `[face]` that give that head."""


@dataclass(frozen=True)
class GeneratedHeads:
    """Heads with these `seeds`. `plain` ones all have average hair and brows, and no fringe or mole."""

    seeds: range
    plain: bool

    def __len__(self) -> int:
        return len(self.seeds)

    def draw(self, rng: np.random.Generator) -> int:
        return int(rng.integers(self.seeds.start, self.seeds.stop))

    def face_table(self, head: Any) -> dict[str, Any]:
        return {"seed": head, "plain": self.plain}


class ScannedHeads:
    """Each scan in a folder, or in those below it, that has its landmarks beside it: `NAME.landmarks.json`.

    A head's name is its path in the folder, with no suffix.
    """

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: no such folder of scans.")
        folder = folder.resolve()
        self.files: dict[str, tuple[Path, Path]] = {}  # the scan and its landmarks
        for landmarks in sorted(folder.rglob("*")):
            if landmarks.name.lower().endswith(_LANDMARKS) and not landmarks.name.startswith("."):
                name = landmarks.relative_to(folder).as_posix()[: -len(_LANDMARKS)]
                self.files[name] = (_scan_beside(landmarks), landmarks)
        if not self.files:
            raise InputError(
                f"{folder}: has no scan with its landmarks beside it. For each, run "
                f"`twin landmarks NAME.ply --out NAME{_LANDMARKS}`."
            )

    def __len__(self) -> int:
        return len(self.files)

    def draw(self, rng: np.random.Generator) -> str:
        return list(self.files)[rng.integers(len(self.files))]

    def face_table(self, head: Any) -> dict[str, Any]:
        if not isinstance(head, str) or head not in self.files:
            raise InputError(f"there is no head {head!r} among the scans. Choose from {', '.join(self.files)}.")
        scan, landmarks = self.files[head]
        return {"scan": str(scan), "landmarks": str(landmarks)}


def _scan_beside(landmarks: Path) -> Path:
    stem = landmarks.name[: -len(_LANDMARKS)]
    named = [file for file in sorted(landmarks.parent.iterdir()) if file.stem == stem and file.is_file()]
    readable = [file for file in named if file.suffix.lower() in SUFFIXES]
    scans = [file for file in readable if file.suffix.lower() not in _OFTEN_NO_SCAN] or readable
    if not scans:
        raise InputError(f"{landmarks}: has no scan beside it. Give the scan the same name, such as {stem}.ply.")
    if len(scans) > 1:
        names = " and ".join(scan.name for scan in scans)
        raise InputError(f"{landmarks}: could belong to {names}. Keep only one of them in the folder.")
    return scans[0]
