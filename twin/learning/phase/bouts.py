"""The bouts of a take: the stretches that each hold one unbroken rhythm, between pauses, lifts and other motions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from twin.learning.phase.align import same_motion
from twin.learning.phase.phase_map import PhaseMap
from twin.learning.phase.tempo import find_rhythm
from twin.learning.take import FEWEST_SAMPLES, Take

Span = tuple[float, float]

_MOST_HALVINGS = 6
_LEAST_EXTENT = 12  # times the sensor's jitter, for a stretch to hold a motion
_LEAST_GAIN = 0.1  # cycles that a wider stretch must add, for a bout to go on growing
_FEWEST_TURNS = 3  # to and fro, in a stretch that can hold two cycles
_LEAST_SWING = 0.1  # of a stretch's extent, for a change of direction to be a turn
_MOST_TEMPO_RATIO = 1.5  # between two bouts of one motion
# The more stretches are tried, the likelier that a scribble repeats twice in one. So a rhythm that the take as a whole
# does not show needs more cycles than the usual two, over all its bouts.
_FEWEST_CYCLES_IN_PARTS = 2.6


@dataclass(frozen=True, eq=False)
class Bout:
    """The samples of one unbroken rhythm, on the recording's time, and the map from that time to their phase."""

    take: Take
    phase_map: PhaseMap

    @classmethod
    def of(cls, take: Take, phase_map: PhaseMap) -> "Bout":
        """The part of the take that the phase map covers."""
        return cls(take.between(phase_map.times[0], phase_map.times[-1]), phase_map)

    @property
    def span(self) -> Span:
        """Its first and last time."""
        return float(self.phase_map.times[0]), float(self.phase_map.times[-1])

    @property
    def cycles(self) -> float:
        return float(self.phase_map.phases[-1] - self.phase_map.phases[0])

    @property
    def phased(self) -> Take:
        """The samples, timed in cycles."""
        return Take(self.phase_map(self.take.times), self.take.points)


def find_motions(take: Take) -> list[list[Bout]]:
    """The rhythms of a take, each as its bouts, or none if it does not repeat.

    The rhythm with the most cycles comes first, and within each the longest bout.

    Args:
        take: Times and points, each in any unit, without spikes or rests at the ends.
    """
    whole = find_rhythm(take)
    bouts = [] if whole is None else [Bout.of(take, whole)]
    tried = {(float(take.times[0]), float(take.times[-1]))}
    for window in _windows(take):
        while bout := _bout_in(take, window, bouts, tried):
            bouts.append(bout)
    motions = sorted(_grouped(bouts), key=cycles_of, reverse=True)
    return [
        motion
        for motion in motions
        if cycles_of(motion) >= _FEWEST_CYCLES_IN_PARTS or any(bout.phase_map is whole for bout in motion)
    ]


def cycles_of(bouts: list[Bout]) -> float:
    """How many cycles they hold together."""
    return sum(bout.cycles for bout in bouts)


def _windows(take: Take) -> Iterator[Span]:
    """The whole take, then its halves, its quarters and so on, each window overlapping the last by half."""
    for halvings in range(_MOST_HALVINGS + 1):
        edges = np.linspace(take.times[0], take.times[-1], 2 ** (halvings + 1) + 1).tolist()
        yield from zip(edges[:-2], edges[2:], strict=True)


def _bout_in(take: Take, window: Span, known: list[Bout], tried: set[Span]) -> Bout | None:
    """A new bout in what the known ones leave of the window. It may run on past the window's ends."""
    for free in _free_spans(take, known):
        span = _overlap(window, free)
        if span not in tried:
            tried.add(span)
            if bout := _rhythm_in(take, span):
                return _grown(take, bout, free)
    return None


def _free_spans(take: Take, known: list[Bout]) -> list[Span]:
    ends = [float(take.times[0]), *sorted(end for bout in known for end in bout.span), float(take.times[-1])]
    return list(zip(ends[::2], ends[1::2], strict=True))


def _overlap(one: Span, other: Span) -> Span:
    starts, ends = zip(one, other, strict=True)
    return max(starts), min(ends)


def _rhythm_in(take: Take, span: Span) -> Bout | None:
    part = take.between(*span)
    if len(part) < 3 * FEWEST_SAMPLES:
        return None
    is_still = part.extent <= _LEAST_EXTENT * part.jitter
    if is_still or _turns(part) < _FEWEST_TURNS:
        return None
    part = part.without_rests()
    phase_map = find_rhythm(part)
    return None if phase_map is None else Bout.of(part, phase_map)


def _grown(take: Take, bout: Bout, free: Span) -> Bout:
    """The bout with the cycles that a window's end had cut off, by looking a little further each way in turn."""
    for before, after in ((1, 0), (0, 1)):
        while True:
            reach = max(bout.phase_map.period, bout.take.duration / 4)
            start, end = bout.span
            wider = _rhythm_in(take, _overlap((start - before * reach, end + after * reach), free))
            if wider is None or wider.cycles < bout.cycles + _LEAST_GAIN:
                break
            bout = wider
    return bout


def _turns(take: Take) -> int:
    """How often the path turns back, along whichever of its two main axes it does so most.

    Its mean drift is taken off first, since loops that travel fast may never turn back.
    """
    coarse = take.thinned(take.duration / 500)
    line = np.column_stack([np.ones(len(coarse)), coarse.times - coarse.times[0]])
    path = coarse.points - line @ np.linalg.lstsq(line, coarse.points)[0]
    main_axes = np.linalg.svd(path, full_matrices=False).Vh[:2]
    along = path @ main_axes.T
    least = _LEAST_SWING * float(np.ptp(along[:, 0]))
    return max(_reversals(axis.tolist(), least) for axis in along.T)


def _reversals(values: list[float], least: float) -> int:
    """How often the values turn and come back by more than `least`."""
    low = high = values[0]
    direction = runs = 0
    for value in values:
        low = min(low, value)
        high = max(high, value)
        turns_up = direction <= 0 and value - low > least
        turns_down = direction >= 0 and high - value > least
        if turns_up or turns_down:
            direction = 1 if turns_up else -1
            runs += 1
            low = high = value
    return runs - 1


def _grouped(bouts: list[Bout]) -> list[list[Bout]]:
    """Each bout joins the first longer one that has its tempo and its shape."""
    motions: list[list[Bout]] = []
    for bout in sorted(bouts, key=lambda bout: bout.cycles, reverse=True):
        motion = next((motion for motion in motions if _alike(motion[0], bout)), None)
        if motion is None:
            motions.append([bout])
        else:
            motion.append(bout)
    return motions


def _alike(longer: Bout, other: Bout) -> bool:
    periods = (longer.phase_map.period, other.phase_map.period)
    same_tempo = max(periods) < _MOST_TEMPO_RATIO * min(periods)
    return same_tempo and same_motion(longer.phased, other.phased)
