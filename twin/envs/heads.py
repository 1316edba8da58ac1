"""The heads that episodes are drawn from: generated ones, or a folder of the user's scans."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from twin.errors import InputError
from twin.formats.scans import CAMERA_RECORDINGS, SUFFIXES

HEADS = {"train": range(1_000_000), "test": range(1_000_000, 2_000_000)}
_TEST_FOLDER = "test/"
_ONE_TEST_IN = 4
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

    A head's name is its path in the folder, with no suffix. Only those of the `split` are drawn. The test heads are
    those in `test/`, or if there are none a quarter of all, each by its own name, so that adding a scan moves no other.
    """

    def __init__(self, folder: Path, split: str) -> None:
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
        tests = {name for name in self.files if name.lower().startswith(_TEST_FOLDER)}
        tests = tests or {name for name in self.files if zlib.crc32(os.fsencode(name)) % _ONE_TEST_IN == 0}
        self._drawn = [name for name in self.files if (name in tests) == (split == "test")]
        if not self._drawn:
            raise InputError(
                f"{folder}: has no {split} head, since no scan serves for both training and testing. Put the scans to "
                f"test on in {folder / _TEST_FOLDER}, and those to train on outside it."
            )

    def __len__(self) -> int:
        return len(self._drawn)

    def draw(self, rng: np.random.Generator) -> str:
        return self._drawn[rng.integers(len(self._drawn))]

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
