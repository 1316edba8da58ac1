"""The picture of what was learned from a take: what was kept, its cycles, and how the skill continues them."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from twin.arrays import Floats
from twin.geometry.frames import apply, fit_plane, inverse
from twin.learning.lesson import Lesson, TakeAccount
from twin.learning.phase.bouts import Bout
from twin.learning.skill import OutOfReach, Skill
from twin.learning.take import Take

_CONTINUED_CYCLES = 3
_STEPS_IN_A_CYCLE = 100
_MOST_POINTS = 20_000
_LEFT_OUT = "#b4b4b4"
_KEPT = "#0072b2"
_OTHER = "#e69f00"
_LEARNED = "#111111"
_CONTINUED = "#d55e00"


class Shown(NamedTuple):
    """A whole recording in metres and seconds, its name, and the time from which its seconds are counted."""

    name: str
    take: Take
    origin: float


def write_take_picture(lesson: Lesson, recordings: Sequence[Shown], path: Path) -> None:
    """A PNG with a strip of time for each take, over two views of the motion's plane."""
    count = len(recordings)
    figure = Figure(figsize=(12, 2.6 * count + 5.4), layout="constrained")
    grid = figure.add_gridspec(count + 1, 2, height_ratios=[2.6] * count + [5])
    skill = lesson.skill
    plane_from_capture = inverse(fit_plane(skill.demonstration, np.array([0.0, 0.0, 1.0])))
    for row, (shown, study) in enumerate(zip(recordings, lesson.studies, strict=True)):
        _draw_strip(figure.add_subplot(grid[row, :]), shown, study, plane_from_capture)
    _draw_take(figure.add_subplot(grid[count, 0]), recordings[0].take, lesson.studies[0], plane_from_capture)
    _draw_skill(figure.add_subplot(grid[count, 1]), skill, plane_from_capture)
    figure.suptitle(("Synthetic. " if skill.synthetic else "") + skill.describe("mm", 1000, "s"), fontsize=10)
    with warnings.catch_warnings(action="ignore"):  # of a letter in a file's name that the font lacks
        figure.savefig(path, format="png", dpi=100)


def _draw_strip(axes: Axes, shown: Shown, study: TakeAccount, plane_from_capture: Floats) -> None:
    """Position against time, shaded where it was kept, with a line at the end of each cycle."""
    take = _thinned(shown.take)
    millimetres = _millimetres(take.points, plane_from_capture)
    for values, label, style in zip(millimetres.T, ("along", "across", "off the plane"), ("-", "--", ":"), strict=True):
        axes.plot(take.times - shown.origin, values, style, color=_LEARNED, linewidth=0.9, label=label)
    kept = [bout.span for bout in study.kept] or [(study.moving.times[0], study.moving.times[-1])]
    others = [bout.span for motion in study.others for bout in motion]
    for spans, colour, label in ((kept, _KEPT, "kept"), (others, _OTHER, "another rhythm")):
        for at, (start, end) in enumerate(spans):
            axes.axvspan(start - shown.origin, end - shown.origin, color=colour, alpha=0.2, label=_once(label, at))
    for bout in study.kept:
        axes.vlines(_cycle_ends(bout) - shown.origin, 0, 1, _KEPT, linewidth=0.7, transform=axes.get_xaxis_transform())
    axes.set_title(shown.name, loc="left", fontsize=10, parse_math=False)
    axes.set(xlabel="seconds from the first frame", ylabel="mm", xmargin=0)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, frameon=False)


def _draw_take(axes: Axes, whole: Take, study: TakeAccount, plane_from_capture: Floats) -> None:
    axes.plot(*_flat(_thinned(whole).points, plane_from_capture), color=_LEFT_OUT, linewidth=0.8, label="left out")
    for at, part in enumerate([bout.take for bout in study.kept] or [study.moving]):
        axes.plot(*_flat(_thinned(part).points, plane_from_capture), color=_KEPT, linewidth=1, label=_once("kept", at))
    _finish_plane(axes, "The take, seen square to the motion")


def _draw_skill(axes: Axes, skill: Skill, plane_from_capture: Floats) -> None:
    axes.plot(*_flat(skill.demonstration, plane_from_capture), color=_KEPT, alpha=0.4, linewidth=1, label="shown")
    stretches = [(0.0, skill.cycles, "learned", _LEARNED, "-")]
    if skill.period is not None:
        stretches.append((skill.cycles, skill.cycles + _CONTINUED_CYCLES, "continued", _CONTINUED, "--"))
    for start, end, label, colour, style in stretches:
        phases = np.linspace(start, end, int(np.clip(_STEPS_IN_A_CYCLE * (end - start), 300, 5000)))
        with suppress(OutOfReach):  # a rhythm that leaves its surface has no continuation to draw
            axes.plot(*_flat(skill.at_phase(phases), plane_from_capture), style, color=colour, label=label)
    stroke = "The stroke, which cannot be continued"
    _finish_plane(axes, stroke if skill.period is None else f"The skill, and {_CONTINUED_CYCLES} cycles more")


def _finish_plane(axes: Axes, title: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.set(xlabel="along, mm", ylabel="across, mm")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="upper right", fontsize=8)


def _once(label: str, repeat: int) -> str:
    """Matplotlib leaves a label that starts with an underscore out of the legend."""
    return label if repeat == 0 else f"_{label}"


def _cycle_ends(bout: Bout) -> Floats:
    return bout.phase_map.times_at(bout.phase_map.phases[0] + np.arange(int(bout.cycles) + 1))


def _thinned(take: Take) -> Take:
    return take[:: 1 + len(take) // _MOST_POINTS]


def _millimetres(points: Floats, plane_from_capture: Floats) -> Floats:
    return 1000 * apply(plane_from_capture, points)


def _flat(points: Floats, plane_from_capture: Floats) -> Floats:
    """(2, n) millimetres along and across the motion's plane."""
    return _millimetres(points, plane_from_capture)[:, :2].T
