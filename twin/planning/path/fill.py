"""Continue an adapted rhythm until it fills a region."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.spatial import cKDTree

from twin.arrays import Floats, Mask
from twin.face.regions.chart import STEP
from twin.face.regions.region import Region
from twin.geometry.polygons import resample
from twin.learning.skill import OutOfReach, Skill
from twin.planning.path.adapt import adapt
from twin.planning.path.rhythm import PER_CYCLE, Rhythm, spread_over
from twin.planning.path.strip import Strip
from twin.settings.treatment import RegionSettings

_WIDEST = 0.3  # of the strip's length: a wider swing spends its time on skin that is done
_GAP = 0.8  # of a spot's radius: how near the path must come to nearly every place that a shot may be wanted
_NEARLY_EVERY = 0.85  # share of those places
_EDGE_SMOOTHING = 0.6  # of a spot's radius
_MOST_CYCLES = 80
_FIRST_ADVANCE = 4  # radii of the spot from one cycle to the next, at which the search for enough cycles starts
_STROKE_SAMPLES = 16 * PER_CYCLE
# Of half a swing's length along the strip: how far short of each end the cycles' centres stop, and how much of the
# swing there is pressed flat.
_SHORT_OF_THE_END = 0.45
_PRESSED = 0.6
_MOST_CHANGE = 0.12  # of a continued cycle from the demonstrated shape, over its size


def fill(skill: Skill, region: Region, settings: RegionSettings, area: Mask, radius: float) -> Floats:
    """(n, 2) chart coordinates, PER_CYCLE to a cycle, that pass near all of `area`, a mask on the region's chart.

    A stroke cannot be continued, so it is only adapted.
    """
    flatten, sweep = adapt(skill, region, settings)
    if skill.period is None:
        return _held_in(flatten(skill.at_phase(np.linspace(0, 1, _STROKE_SAMPLES))), region.chart.grid[area])
    shown = Rhythm.demonstrated(skill, flatten)
    strip = Strip.over(region.chart, area, shown.drift if shown.drifts else sweep, _EDGE_SMOOTHING * radius)
    if shown.drifts:
        shown = _continued(skill, flatten, shown, strip)
    draw = _spiral if shown.spirals else _sweep
    wanted = region.chart.lift(region.chart.grid[area][::3])
    to_cross = min(strip.length, strip.width) if shown.spirals else strip.length
    cycles = max(int(to_cross / (_FIRST_ADVANCE * radius)), 2)
    while True:
        path = strip.place(draw(shown, strip, cycles))
        gaps = cKDTree(resample(region.chart.lift(path), radius / 5)).query(wanted)[0]
        if np.quantile(gaps, _NEARLY_EVERY) <= _GAP * radius or cycles >= _MOST_CYCLES:
            return path
        cycles += 1 + cycles // 16


def _continued(skill: Skill, flatten: Callable[[Floats], Floats], shown: Rhythm, strip: Strip) -> Rhythm:
    """The cycles that take the rhythm from one end of the strip to the other, at most tripling the demonstration."""
    count = len(shown.centres)
    ends = (strip.along[[0, -1]] - shown.centres[0] @ strip.axes[0]) / np.linalg.norm(shown.drift)
    first = int(np.clip(ends[0], -count, 0))
    last = int(np.clip(ends[1], count, 2 * count))
    with suppress(OutOfReach):
        longer = Rhythm.sampled(skill, flatten, first, last - first)
        # Far from the data a slow change of shape runs wild, so keep the cycles that still look like the clinician's.
        change = np.sqrt(np.square(longer.shapes - shown.shapes.mean(axis=0)).sum(axis=2).mean(axis=1))
        strange = first + np.flatnonzero(change > _MOST_CHANGE)
        start = strange[strange < 0].max(initial=first - 1) + 1
        stop = strange[strange >= count].min(initial=last)
        return longer.only(start, stop)
    return shown


def _sweep(rhythm: Rhythm, strip: Strip, cycles: int) -> Floats:
    """Each cycle as wide as the strip and in its own proportions, advancing evenly from end to end."""
    swings = rhythm.swings @ strip.axes.T
    low = swings.min(axis=1, keepdims=True)
    high = swings.max(axis=1, keepdims=True)
    size = np.maximum(high - low, 1e-9)
    half_length = min(float(np.median(size[..., 0] / size[..., 1])) * strip.width / strip.length, _WIDEST)
    path = spread_over((2 * swings - low - high) / size * (half_length, 1), cycles)
    path[:, 0] += np.linspace(-1, 1, len(path)) * (1 - _SHORT_OF_THE_END * half_length)
    return _squashed(path, _PRESSED * half_length)


def _squashed(square: Floats, over: float) -> Floats:
    """What would pass an end of the strip is pressed smoothly against it."""
    excess = np.maximum(np.abs(square[:, 0]) - (1 - over), 0)
    pressed = square[:, 0] - np.sign(square[:, 0]) * (excess - over * np.tanh(excess / max(over, 1e-9)))
    return np.column_stack([pressed, square[:, 1]])


def _spiral(rhythm: Rhythm, strip: Strip, cycles: int) -> Floats:
    """From the middle to the edge, or back, with one more turn along the edge."""
    swings = rhythm.swings @ strip.axes.T
    turns = spread_over(swings / np.linalg.norm(swings, axis=2, keepdims=True), cycles)
    outwards = np.minimum(np.arange(len(turns)) / (len(turns) - PER_CYCLE), 1)[:, None]
    grown = outwards if rhythm.growth > 0 else outwards[::-1]
    # Round in the middle, and squarer outwards, to reach the strip's corners.
    power = 2 + 4 * grown**2
    square: Floats = grown * turns / (np.abs(turns) ** power).sum(axis=1, keepdims=True) ** (1 / power)
    return square


def _held_in(path: Floats, cells: Floats) -> Floats:
    """The path, with each point that is off the chart's (m, 2) `cells` moved to the nearest."""
    nearest = cells[cKDTree(cells).query(path)[1]]
    return np.where(np.linalg.norm(nearest - path, axis=1, keepdims=True) > STEP, nearest, path)
