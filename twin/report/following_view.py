"""The page's drawings of a given path: the demonstration, the path and the true spot together, and their errors."""

import math
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.assessment.run import Run
from twin.geometry.frames import apply, fit_plane, inverse, poses_along, unit
from twin.report.drawings import WIDTH, svg_path

_MOST_POINTS = 6000  # of each curve
_PLOT_HEIGHT = 110
_BORDER = 4.0  # mm
_BAR = 10  # mm


def following_view(run: Run) -> dict[str, Any] | None:
    following = run.following
    if following is None:
        return None
    every = slice(None, None, 1 + len(following.times) // _MOST_POINTS)
    face = run.job.face
    plane = fit_plane(following.wanted, face.scan_from_head[:3, 2])
    facing = following.wanted.mean(axis=0) - face.centre  # a straight path has no plane of its own
    facing = plane[:3, 2] * np.sign(plane[:3, 2] @ facing) if abs(plane[:3, 2] @ unit(facing)) > 0.7 else facing
    view_from_scan = inverse(poses_along(plane[:3, 3], facing, np.cross(face.scan_from_head[:3, 1], facing)))

    def flat(points: Floats) -> Floats:
        return np.asarray(apply(view_from_scan, points)[:, :2] * (1000, -1000))

    extent = flat(np.vstack([following.wanted, following.take]))
    low = extent.min(axis=0) - _BORDER
    size = np.maximum(np.ptp(extent, axis=0), _BAR) + 2 * _BORDER
    path = "prediction" if run.job.skill else "path"
    spot = "estimated spot" if run.log.estimated else "true spot"
    titles = {
        "path_from_demonstration": f"The {path}, from the demonstration",
        "spot_from_path": f"The {spot}, from the {path}",
        "spot_from_demonstration": f"The {spot}, from the demonstration",
        "beam_from_path": f"The beam's direction, from the {path}'s",
    }
    pulses = run.findings.pulses.spots
    return {
        "path_name": path,
        "spot_name": spot,
        "box": " ".join(f"{value:.1f}" for value in (*low, *size)),
        "bar": {"x": low[0] + 1, "y": low[1] + size[1] - 1, "length": _BAR},
        "take": svg_path(flat(following.take)),
        "path": svg_path(flat(following.wanted[every])),
        "spot": svg_path(flat(following.spots[every])),
        "pulses": np.round(flat(pulses[np.isfinite(pulses[:, 0])]), 1).tolist(),
        "errors": [(titles[name], [_in_words(name, value) for value in gap]) for name, gap in following.errors.items()],
        "withheld": following.withheld_in_words,
        "plot": _plot(
            following.times[every],
            np.linalg.norm(following.wanted - following.demonstration, axis=1)[every],
            np.linalg.norm(following.spots - following.wanted, axis=1)[every],
        ),
    }


def _in_words(name: str, error: float) -> str:
    return f"{math.degrees(error):.1f}°" if name == "beam_from_path" else f"{error * 1e3:.2f} mm"


def _plot(times: Floats, of_path: Floats, of_spot: Floats) -> dict[str, Any]:
    """The two errors against the path's time, up to a whole number of millimetres."""
    top = max(math.ceil(1e3 * np.fmax.reduce([*of_path, *of_spot], initial=0)), 1)
    across = WIDTH * (times - times[0]) / max(times[-1] - times[0], 1e-9)
    path, spot = (
        svg_path(np.column_stack([across, _PLOT_HEIGHT * (1 - 1e3 * gaps / top)])) for gaps in (of_path, of_spot)
    )
    return {"path": path, "spot": spot, "top": top, "height": _PLOT_HEIGHT, "start": times[0], "end": times[-1]}
