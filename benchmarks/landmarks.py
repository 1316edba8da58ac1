"""How far proposed landmarks are from the labels of the shared faces, in random poses.

python -m benchmarks.landmarks [POSES]; with $TWIN_FACE_MODEL set, MediaPipe is measured too.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from twin.face.detection import MOST_MISFIT, fit_head
from twin.face.detection_model import seen_by_model
from twin.face.surface import Surface
from twin.files.landmarks import read_subject

FACES = Path(__file__).parents[2] / "shared/data/faces"


def main(poses: int, model: str | None) -> None:
    for scan in sorted(FACES.glob("*.obj")):
        subject = read_subject(scan, scan.with_suffix(".landmarks.json"))
        misses: dict[str, list[np.ndarray]] = {}
        for turn in Rotation.random(poses, random_state=0):
            surface = Surface(turn.apply(subject.surface.vertices), subject.surface.faces)
            fit = fit_head(surface)
            found = {"shape": fit.points if fit and fit.misfit < MOST_MISFIT else None}
            if model and fit:
                found["MediaPipe"] = seen_by_model(surface, fit, Path(model))
            for method, points in found.items():
                off = (np.inf if points is None else points) - turn.apply(subject.landmarks.points)
                misses.setdefault(method, []).append(np.linalg.norm(off, axis=1) * 1e3)
        for method, rows in misses.items():
            medians = np.median(rows, axis=1)
            print(
                f"{scan.stem:<12} {method:<10} median {np.median(medians):.1f} mm, in the worst pose "
                f"{medians.max():.1f}; worst point {np.max(rows):.1f}, of the eyes {np.array(rows)[:, :4].max():.1f}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6, os.environ.get("TWIN_FACE_MODEL"))
