"""The real scans, ICT-FaceKit's heads and the independent checks in `../shared`, for the tests and for `--shared`."""

import json
import runpy
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats
from twin.assessment.run import Run
from twin.formats.scans import read_scan
from twin.truth.shapes import Reshaping, Shape

SHARED = Path(__file__).parents[2] / "shared"
PLAIN_SCANS = ("nefertiti", "perry_smith", "ict")
COLOURED_SCANS = ("fran_cut", "james", "perry_smith", "perry_smith_dark", "perry_smith_fringe")


@cache
def tool(name: str) -> dict[str, Any]:
    return runpy.run_path(str(SHARED / f"tools/{name}.py"))


def scan_of(face: str | int, folder: Path, *tone: float) -> Path:
    """A scan by its path under `data`, or an ICT head by its seed, which is written to the folder."""
    if isinstance(face, str):
        return SHARED / f"data/{face}.obj"
    tool("ict_head")["write_head"](face, folder / "head", *tone)
    return folder / "head/face.ply"


def face_table(scan: Path) -> dict[str, str]:
    return {"scan": str(scan), "landmarks": str(scan.with_suffix(".landmarks.json"))}


def expressions_of(ict_head: Path) -> dict[str, Shape]:
    neutral = read_scan(ict_head).vertices
    shapes = {name: read_scan(ict_head.with_stem(name)).vertices for name in tool("ict_head")["EXPRESSIONS"]}
    return {name: Reshaping(neutral, vertices - neutral) for name, vertices in shapes.items()}


def labels_of(scan: Path) -> tuple[Floats, Floats]:
    """The (n, 3) points that are labelled as skin, and those labelled as hair, brow, lip, nostril, beard or mark."""
    labels = json.loads(scan.with_suffix(".labels.json").read_text())
    unit = labels["metres_per_unit"]
    return unit * np.array(labels["skin"]), unit * np.vstack(list(labels["avoid"].values()))


def share_treated(run: Run, skin: Floats) -> float:
    spots = run.findings.pulses.spots
    to_spots = cKDTree(spots[np.isfinite(spots[:, 0])]).query(skin)[0]
    return float(np.mean(to_spots < 1.05 * run.job.scenario.laser.radius))


def times_on(run: Run, points: Floats) -> set[float]:
    """Of the pulses whose spots touch one of the (n, 3) points."""
    pulses = run.findings.pulses
    landed = np.isfinite(pulses.spots[:, 0])
    gaps = cKDTree(points).query(pulses.spots[landed])[0]
    return set(pulses.times[landed][gaps < run.job.scenario.laser.radius].tolist())
