"""The geometry of the page's flat drawings: paths, the timeline and the temperature."""

from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.assessment.run import Run
from twin.geometry.frames import apply, fit_plane, inverse
from twin.log import WITHHELD
from twin.report.face_view import executed_paths
from twin.safety.supervisor import State

WIDTH = 900


def svg_path(points: Floats) -> str:
    """A `d` attribute through (n, 2) points, broken at NaN."""
    known = np.isfinite(points.sum(axis=1))
    moves = np.where(np.r_[False, known[:-1]], "L", "M")
    return "".join(f"{move}{x:.1f} {y:.1f}" for move, (x, y) in zip(moves[known], points[known], strict=True))


def _sketch(title: str, path: Floats, outline: Floats | None = None, dots: Floats | None = None) -> dict[str, Any]:
    """In millimetres, with y down as SVG has it."""
    flip = np.array([1000, -1000])
    extent = (path if outline is None else outline) * flip
    low = np.nanmin(extent, axis=0)
    size = np.nanmax(extent, axis=0) - np.nanmin(extent, axis=0)
    border = 0.05 * size.max()
    return {
        "title": title,
        "box": " ".join(f"{value:.1f}" for value in (*(low - border), *(size + 2 * border))),
        "size": f"{size[0]:.0f} × {size[1]:.0f} mm",
        "path": svg_path(path * flip),
        "outline": "" if outline is None else svg_path(outline * flip),
        "dots": [] if dots is None else np.round(dots[np.isfinite(dots[:, 0])] * flip, 1).tolist(),
    }


def sketches(run: Run) -> list[dict[str, Any]]:
    """The demonstration, then the executed path on each region."""
    drawn = []
    if skill := run.job.skill:
        shown = skill.demonstration
        plane = fit_plane(shown[np.isfinite(shown[:, 0])], np.array([0.0, 0.0, 1.0]))
        flat = apply(inverse(plane), shown)[:, :2] * (1 if plane[0, 0] >= 0 else -1)
        drawn.append(_sketch("Demonstration" + " (synthetic)" * skill.synthetic, flat))
    for name, path in executed_paths(run).items():
        region = run.job.face.regions[name]
        own = np.array(run.findings.labels) == name
        gap = np.full((1, 3), np.nan)
        rings = np.vstack([np.vstack([ring, ring[:1], gap]) for ring in (*region.shells, *region.holes)])
        views = (region.chart.flatten(points) for points in (path, rings, run.findings.pulses.spots[own]))
        if region.lesion is None:
            drawn.append(_sketch(f"Robot: {name.replace('_', ' ').replace('.', ' ')}", *views))
    return drawn


def timeline(run: Run) -> dict[str, Any]:
    """Places from 0 to `WIDTH` of the supervisor's states, the pulses, the refusals and everything else."""
    start = float(run.log.motion.times[0]) if len(run.log.motion.times) else 0.0
    duration = max(run.findings.duration, 1e-3)

    def x(time: float) -> float:
        return round(WIDTH * (time - start) / duration, 1)

    changes = [(0.0, State.STANDBY.value, "")] + [
        (x(e.t), e.kind, e.detail) for e in run.events if e.kind in set(State)
    ]
    ends = [begin for begin, _, _ in changes[1:]] + [WIDTH]
    step = next(step for step in (1, 2, 5, 10, 20, 60, 300, 1e9) if duration / step <= 12)
    return {
        "states": [(begin, end - begin, *words) for (begin, *words), end in zip(changes, ends, strict=True)],
        "pulses": [x(time) for time in run.findings.pulses.times],
        "refusals": [(x(event.t), event) for event in run.events if event.kind in WITHHELD],
        "incidents": [(x(event.t), event) for event in run.events if event.kind not in {*State, *WITHHELD}],
        "ticks": [(x(start + time), f"{time:g} s") for time in np.arange(0, duration, step)],
        "heat": _heat(run, [x(time) for time in run.findings.pulses.times]),
    }


def _heat(run: Run, places: list[float]) -> dict[str, Any]:
    """The highest lasting temperature under each pulse, on a scale of 0 at rest to 1 at the limit or the peak."""
    resting = run.job.scenario.treatment.skin_temperature
    limit = run.job.scenario.safety.max_temperature
    top = max(limit, run.findings.peak_temperature)
    celsius = np.max([dose.heat.after_pulses for dose in run.findings.regions], axis=0)
    return {
        "dots": list(zip(places, np.round((celsius - resting) / (top - resting), 3).tolist(), strict=True)),
        "limit": (limit - resting) / (top - resting),
    }
