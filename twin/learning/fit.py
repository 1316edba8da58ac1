"""Learning a skill from one or more takes, with nothing to tune."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from twin.errors import InputError
from twin.geometry.manifold import Manifold
from twin.geometry.spherelets import Spherelets
from twin.learning.kernels import KERNELS
from twin.learning.lesson import Lesson, Stretch, TakeAccount
from twin.learning.phase.align import align_takes
from twin.learning.phase.bouts import find_motions
from twin.learning.phase.phase_map import PhaseMap
from twin.learning.predictor import Predictor
from twin.learning.rhythm import fit_rhythm
from twin.learning.search import fit_quasi_periodic, fit_squared_exponential
from twin.learning.skill import Skill
from twin.learning.take import NO_MOTION, Take, pooled

DEGREES = {None: range(4), "periodic": range(1), "evolving": range(1, 4)}
SHOWN_POINTS = 1500
_MOST_TESTED_POINTS = 300
_LEAST_EXTENT = 12  # times the sensor's jitter, for a take to hold a motion
# Beyond these, a skill carries a warning.
_LEAST_SHARE_KEPT = 0.6
_FEWEST_TELLING_CYCLES = 2.6
_MOST_HELD_OUT_ERROR = 0.15  # of the motion's extent, as are the next two
_MOST_OFF_SURFACE = 0.05
_NOWHERE_NEAR_SURFACE = 0.5  # which is refused
NO_RHYTHM = (
    "The motion has no rhythm, so it was learned as one stroke and cannot be continued. "
    "To fill a region, record four or more cycles of a motion that repeats."
)


def learn(times: ArrayLike, points: ArrayLike, manifold: Manifold | None = None, *, kernel: str | None = None) -> Skill:
    """Learn a motion from one demonstration. Its phase, period, kernel and regularisation come from the data.

    Args:
        times: (n,) rising times, in any unit. For `rehearse`, use seconds.
        points: (n, 3) positions, in any unit. For `rehearse`, use metres. A row with a NaN is a gap.
        manifold: The surface that the motion lies on, in the points' frame and unit: a `Sphere` or `Spherelets`.
            Without one, it is the plane or sphere that fits the motion best.
        kernel: To choose [the kernel](method.md#structured-prediction) yourself: `"squared_exponential"`,
            `"periodic"`, `"quasi_periodic"` or `"evolving"`.

    Returns:
        The skill, in the units that it was given.

    Raises:
        InputError: The arrays are of the wrong shape, the times do not rise, there are too few samples or no motion,
            the points are far from the manifold, or the kernel is unknown or does not suit the motion.
    """
    return learn_takes([(times, points)], manifold, kernel=kernel)


def learn_takes(
    takes: Sequence[tuple[ArrayLike, ArrayLike]], manifold: Manifold | None = None, *, kernel: str | None = None
) -> Skill:
    """Learn one motion from several (times, points). The skill has the first take's clock and place."""
    return study_takes(takes, manifold, kernel=kernel).skill


def study_takes(
    takes: Sequence[tuple[ArrayLike, ArrayLike]], manifold: Manifold | None = None, *, kernel: str | None = None
) -> Lesson:
    """As `learn_takes`, with an account of what was kept. Of several rhythms, a take gives that with most cycles."""
    if not takes:
        raise InputError("Give at least one take, as (times, points).")
    if manifold is not None and (isinstance(manifold, type) or not isinstance(manifold, Manifold)):
        raise InputError(f"manifold must be twin.Sphere(), twin.Spherelets.fit(...) or None, not {manifold!r}.")
    name = _kernel_name(kernel)
    moving = [Take.checked(times, points).without_spikes().without_rests() for times, points in takes]
    # The matrices are small, and threads only get in each other's way on them.
    with threadpool_limits(1):
        motions = [find_motions(take) for take in moving]
        rhythmic = sum(map(bool, motions))
        if rhythmic == len(moving):
            studies = [TakeAccount(take, found[0], found[1:]) for take, found in zip(moving, motions, strict=True)]
            return _learn_rhythm(studies, manifold, name)
        if rhythmic:
            raise InputError(
                f"Only {rhythmic} of the {len(moving)} takes have a rhythm. Learn each alone to see which."
            )
        return _learn_stroke(moving, manifold, name)


def _kernel_name(kernel: str | None) -> str | None:
    name = None if kernel is None else str(kernel).lower().replace("-", "_").replace(" ", "_")
    if name is not None and name not in KERNELS:
        raise InputError(f"There is no kernel {kernel!r}. Choose from {', '.join(KERNELS)}, or leave it out.")
    return name


def _learn_rhythm(studies: list[TakeAccount], manifold: Manifold | None, kernel: str | None) -> Lesson:
    studies, takes = _aligned(studies)
    kept = [bout.take for study in studies for bout in study.kept]
    phase_maps = [bout.phase_map for study in studies for bout in study.kept]
    start = min(take.times[0] for take in takes)
    takes, surface, warnings = _on_surface([Take(take.times - start, take.points) for take in takes], manifold)
    cycles = max(float(take.times[-1]) for take in takes)
    steady = all(phase_map.steady for phase_map in phase_maps)
    predictor, error = _rhythm_predictor(takes, surface, steady, kernel)
    period = sum(take.duration for take in kept) / sum(take.duration for take in takes)
    warnings += tuple(_doubts(studies, kept, cycles, error))
    phase_map = PhaseMap(phase_maps[0].times, phase_maps[0].phases - start)
    shown = _shown(kept[0])
    skill = Skill(predictor, phase_map, period, cycles, error, shown.points, warnings)
    skill = replace(skill, demonstration_times=shown.times, wanders=kernel is None and len(studies) == 1)
    numbers = [number for number, study in enumerate(studies) for _ in study.kept]
    stretches = [Stretch(n, bout.times, take.times) for n, bout, take in zip(numbers, kept, takes, strict=True)]
    return Lesson(skill, studies, stretches)


def _aligned(studies: list[TakeAccount]) -> tuple[list[TakeAccount], list[Take]]:
    """The studies, and their kept bouts on the phase of the very first. A bout that differs from it is set aside."""
    bouts = [bout for study in studies for bout in study.kept]
    aligned = align_takes([bout.phased for bout in bouts])
    placed = {bout: take for bout, take in zip(bouts, aligned, strict=True) if take is not None}
    revised = []
    for number, study in enumerate(studies, start=1):
        kept = [bout for bout in study.kept if bout in placed]
        if not kept:
            raise InputError(
                f"Take {number} is not the same motion as take 1. Leave it out, or learn it as another skill."
            )
        unlike = [[bout] for bout in study.kept if bout not in placed]
        revised.append(TakeAccount(study.moving, kept, study.others + unlike))
    return revised, list(placed.values())


def _doubts(studies: list[TakeAccount], kept: list[Take], cycles: float, error: float) -> Iterator[str]:
    share = sum(take.duration for take in kept) / sum(study.moving.duration for study in studies)
    if share < _LEAST_SHARE_KEPT:
        yield f"Only {share:.0%} of the motion is this one rhythm. The rest was left out."
    if cycles < _FEWEST_TELLING_CYCLES:
        yield f"{cycles:.1f} cycles say little about how the rhythm goes on. Record four or more."
    if error > _MOST_HELD_OUT_ERROR * kept[0].extent:
        yield "The last cycles do not follow from the first, so the continuation is a guess. Keep to one rhythm."


def _rhythm_predictor(
    takes: list[Take], surface: Manifold, steady: bool, kernel: str | None
) -> tuple[Predictor, float]:
    """The predictor, and the error on the last quarter of the cycles of one that was made without them."""
    samples = pooled(takes)
    held_share = np.clip(1 / samples.duration, 0.25, 0.34)  # one cycle, if that is between a quarter and a third
    held_from = float(np.quantile(samples.times, 1 - held_share))
    if kernel == "quasi_periodic":
        return fit_quasi_periodic(samples, surface, held_from)
    early = [take[take.times <= held_from] for take in takes]
    early = [take for take in early if len(take) > 2]
    late = samples[samples.times > held_from]
    late = late[:: 1 + len(late) // _MOST_TESTED_POINTS]
    if kernel == "squared_exponential":
        trial, _ = fit_squared_exponential(pooled(early), surface)
        predictor, _ = fit_squared_exponential(samples, surface)
    else:
        trial = fit_rhythm(early, surface, steady, DEGREES[kernel])
        predictor = fit_rhythm(takes, surface, steady, DEGREES[kernel])
    return predictor, trial.error(late.times, late.points)


def _learn_stroke(moving: list[Take], manifold: Manifold | None, kernel: str | None) -> Lesson:
    if kernel not in (None, "squared_exponential"):
        raise InputError(
            f"The {kernel} kernel needs a motion that repeats at least twice, and this does not. Leave kernel out."
        )
    if any(take.extent < _LEAST_EXTENT * take.jitter for take in moving):
        raise InputError(NO_MOTION)
    phase_maps = [PhaseMap(take.times[[0, -1]], np.array([0.0, 1.0])) for take in moving]
    takes = [Take(phase_at(take.times), take.points) for take, phase_at in zip(moving, phase_maps, strict=True)]
    takes, surface, warnings = _on_surface(takes, manifold)
    predictor, error = fit_squared_exponential(pooled(takes), surface)
    shown = _shown(moving[0])
    warnings = (NO_RHYTHM, *warnings)
    skill = Skill(predictor, phase_maps[0], None, 1.0, error, shown.points, warnings, demonstration_times=shown.times)
    stretches = [Stretch(number, take.times, takes[number].times) for number, take in enumerate(moving)]
    return Lesson(skill, [TakeAccount(take, [], []) for take in moving], stretches)


def _on_surface(takes: list[Take], manifold: Manifold | None) -> tuple[list[Take], Manifold, tuple[str, ...]]:
    """The takes moved onto the manifold or their own surface, that surface, and a warning if they were far from it."""
    samples = pooled(takes)
    surface = Spherelets.under_path(samples.points) if manifold is None else manifold
    moved = [Take(take.times, surface.project(take.points)) for take in takes]
    off = np.linalg.norm(pooled(moved).points - samples.points, axis=1).mean() / samples.extent
    if off > _NOWHERE_NEAR_SURFACE and manifold is not None:
        raise InputError("The points are nowhere near the manifold. Give both in one frame and unit, or leave it out.")
    warning = (
        f"The motion lies off its surface by {off:.0%} of its size, on average. Only its path along it was learned."
    )
    warnings = (warning,) if off > _MOST_OFF_SURFACE else ()
    return moved, surface, warnings


def _shown(take: Take) -> Take:
    return take[:: 1 + len(take) // SHOWN_POINTS]
