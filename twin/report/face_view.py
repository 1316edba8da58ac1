"""What the page's 3-D view draws, in millimetres in the head's frame."""

import base64
import html
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats, Mask
from twin.assessment.run import Run
from twin.dosing.fluence import expose
from twin.dosing.temperature import History
from twin.face.regions.region import Region, Skin
from twin.geometry.frames import apply, inverse
from twin.geometry.surface import Surface
from twin.log import WITHHELD
from twin.report.dose_view import SHADES
from twin.robot.placement import kinematics_of
from twin.safety.supervisor import State

_MOST_FACES = 70_000
_FILM = 0.0006  # spacing of the film on which dose is painted
_ABOVE = 0.0004  # by which it floats, so that the skin does not show through
_FARTHEST_LIGHT = 0.012  # m from a region, as far as its chart goes
_REPLAY_STEP = 0.04
_HEAT_SPACING = 0.0015  # m
_LEAST_HEAT_STEP = 0.2  # s
_MOST_HEAT_BYTES = 300_000


def packed(values: ArrayLike, dtype: str = "f4") -> dict[str, str]:
    """An array as the page's script unpacks it."""
    return {"dtype": dtype, "bdata": base64.b64encode(np.ascontiguousarray(values, f"<{dtype}").tobytes()).decode()}


def face_view(run: Run) -> dict[str, Any]:
    face = run.job.face
    pulses = run.findings.pulses
    head_from_scan = inverse(face.scan_from_head)

    def mm(points: Floats, lift: float = 0.0) -> dict[str, str]:
        outwards = (points - face.centre) / np.linalg.norm(points - face.centre, axis=1, keepdims=True)
        return packed(1000 * apply(head_from_scan, points + lift * outwards))

    def mesh(surface: Surface) -> dict[str, Any]:
        colours = None if surface.colours is None else packed(surface.colours[:, :3], "u1")
        return {"points": mm(surface.vertices), "faces": packed(surface.faces, "u4"), "colours": colours}

    def line(name: str, points: Floats) -> dict[str, Any]:
        return {"name": html.escape(name.replace("_", " ")), "points": mm(points, 2.5 * _ABOVE)}

    film, skin = _film(run)
    exposure = expose(skin, pulses, run.job.scenario.laser, face.shielded)
    rings = [(name, ring) for name, region in face.regions.items() for ring in (*region.shells, *region.holes)]
    trespassed = np.isin(pulses.times, [trespass.time for trespass in run.findings.trespasses])
    times, tool = _tool(run)
    return {
        "face": mesh(_front(face.surface, head_from_scan).coarsened(_MOST_FACES)),
        "shields": mesh(face.eyewear.surface),
        "film": mesh(film),
        "light": {
            "sample": packed(exposure.samples, "u4"),
            "pulse": packed(exposure.pulses, "u4"),
            "fluence": packed(exposure.fluences / 1e4),
            "inSpot": packed(exposure.in_spot, "u1"),
        },
        "heat": _heat(run, skin),
        "pulseTimes": packed(pulses.times),
        "trespasses": mm(np.nan_to_num(pulses.spots[trespassed]), 0.002),
        "keepOuts": [line(zone.name, zone.rim) for zone in face.skin.outlines()],
        "outlines": [line(name, _closed(ring)) for name, ring in rings],
        "paths": [line(name, path) for name, path in executed_paths(run).items()],
        "times": packed(times),
        "tips": mm(tool[:, :3, 3]),
        "beams": packed(tool[:, :3, 2] @ head_from_scan[:3, :3].T),
        "standoff": 1000 * run.job.scenario.tool.standoff,
        "duration": run.findings.duration,
        "events": [[event.t, event.kind, event.detail] for event in run.events if event.kind not in WITHHELD],
        "states": [[event.t, event.kind, event.detail] for event in run.events if event.kind in set(State)],
        "shades": [[share, f"rgb{colour}"] for share, colour in SHADES.items()],
    }


def executed_paths(run: Run) -> dict[str, Floats]:
    """Where the beam's line ran over each region, from its first pulse to its last; NaN while the tool was up."""
    motion = run.log.motion
    standoff = run.job.scenario.tool.standoff
    paths: dict[str, Floats] = {}
    for name in dict.fromkeys(run.findings.labels):
        own = run.findings.pulses.times[np.array(run.findings.labels) == name]
        rows = np.flatnonzero((motion.times >= own[0]) & (motion.times <= own[-1]))
        rows = rows[:: 1 + len(rows) // 4000]
        tool = inverse(motion.heads[rows]) @ kinematics_of(run.job.scenario).forward_many(motion.joints[rows])
        ranges = run.job.face.surface.ranges(tool[:, :3, 3], tool[:, :3, 2])
        points = tool[:, :3, 3] + np.where(np.abs(ranges - standoff) < 0.004, ranges, np.nan)[:, None] * tool[:, :3, 2]
        chart = run.job.face.regions[name].chart
        points[~(np.abs(chart.flatten(points)) < (chart.us[-1], chart.vs[-1])).all(axis=1)] = np.nan
        paths[name] = points
    return paths


def _heat(run: Run, film: Skin) -> dict[str, Any]:
    """The mean °C over each `step` of the run, as bytes from `least` to `most`, on a few of the film's vertices."""
    cubes = np.floor(film.points / _HEAT_SPACING)
    _, chosen, nearest = np.unique(cubes, axis=0, return_index=True, return_inverse=True)
    step = max(_LEAST_HEAT_STEP, run.findings.duration * len(chosen) / _MOST_HEAT_BYTES)
    start = run.log.motion.times[0] if len(run.log.motion.times) else 0.0
    warming = run.findings.true_heat.warming(film.only(chosen), run.findings.pulses)
    history = History(warming)
    times = start + step * np.arange(run.findings.duration // step + 2)
    rises = np.diff([history.integral(time) for time in times], axis=0) / step
    top = max(float(rises.max(initial=0)), 0.1)
    return {
        "step": step,
        "least": warming.resting,
        "most": warming.resting + top,
        "nearest": packed(nearest.ravel(), "u2" if len(chosen) < 2**16 else "u4"),
        "frames": packed(np.rint(255 * np.maximum(rises, 0) / top), "u1"),
        "samples": len(chosen),
    }


def _closed(ring: Floats) -> Floats:
    return np.vstack([ring, ring[:1]])


def _front(surface: Surface, head_from_scan: Floats) -> Surface:
    """Without shoulders, hats and whatever else would shrink the face on the page."""
    x, y, z = apply(head_from_scan, surface.vertices).T
    near = (np.abs(x) < 0.115) & (y > -0.155) & (y < 0.145) & (z > -0.21) & (z < 0.09)
    return surface.part(surface.faces[near[surface.faces].any(axis=1)])


def _tool(run: Run) -> tuple[Floats, Floats]:
    motion = run.log.motion
    rows = np.unique(motion.times // _REPLAY_STEP, return_index=True)[1]
    return motion.times[rows], inverse(motion.heads[rows]) @ kinematics_of(run.job.scenario).forward_many(
        motion.joints[rows]
    )


def _film(run: Run) -> tuple[Surface, Skin]:
    """A fine mesh over the regions and all the skin around them that got light."""
    films = [_film_over(region, run) for region in run.job.face.regions.values()]
    whole = films[0][0]
    for film, _ in films[1:]:
        whole = whole.joined(film)
    normals = np.vstack([normals for _, normals in films])
    return Surface(whole.vertices + _ABOVE * normals, whole.faces), Skin(whole.vertices, normals, np.ones(len(normals)))


def _film_over(region: Region, run: Run) -> tuple[Surface, Floats]:
    chart = region.chart
    face = run.job.face
    us, vs = (np.arange(ticks[0], ticks[-1], _FILM) for ticks in (chart.us, chart.vs))
    above = np.stack(np.broadcast_arrays(us, vs[:, None], 0.04), axis=-1).reshape(-1, 3)
    points, normals = face.surface.cast(apply(chart.scan_from_chart, above), -chart.scan_from_chart[:3, 2])
    shown = np.isfinite(points[:, 0])
    beside = np.flatnonzero(shown & ~region.holds(points))
    shown[beside] = False
    shown[beside[_is_drawn(region, run, Skin(points[beside], normals[beside], np.ones(len(beside))))]] = True
    corner = np.arange(len(points)).reshape(len(vs), len(us))[:-1, :-1].reshape(-1, 1)
    faces = np.vstack([corner + np.array([0, 1, len(us) + 1]), corner + np.array([0, len(us) + 1, len(us)])])
    faces = faces[shown[faces].all(axis=1)]
    faces = faces[np.ptp(points[faces], axis=1).max(axis=1) < 5 * _FILM]
    return Surface(points, faces).part(faces), normals[np.unique(faces)]


def _is_drawn(region: Region, run: Run, beside: Skin) -> Mask:
    """Which of the skin outside a region got light, and is nearest to it. Films lap by a little, so that none gapes."""
    face = run.job.face
    others = [other for other in face.regions.values() if other is not region]
    drawn = np.full(len(beside.points), True)
    for other in others:  # most of it lies well inside a neighbour, which is quick to tell
        drawn[drawn] = ~other.holds(beside.points[drawn])
    drawn |= region.beyond_edge(beside.points, 3 * _FILM) <= 2 * _FILM
    drawn[drawn] = expose(beside.only(drawn), run.findings.pulses, run.job.scenario.laser, face.shielded).fluence > 0
    lit = beside.points[drawn]
    to_others = np.min([np.full(len(lit), np.inf), *(other.beyond_edge(lit, _FARTHEST_LIGHT) for other in others)], 0)
    drawn[drawn] = region.beyond_edge(lit, _FARTHEST_LIGHT) <= np.maximum(to_others, 0) + 2 * _FILM
    return drawn
