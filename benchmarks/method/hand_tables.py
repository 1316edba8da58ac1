"""Table IV, the real recordings, and the cost of learning."""

import tracemalloc
from functools import cache

import numpy as np

from benchmarks.harness import print_table
from benchmarks.method import curves
from benchmarks.method.distance_tables import seconds
from benchmarks.shared import SHARED
from twin.formats.recordings import read_recording
from twin.learning.fit import learn
from twin.resources import DEMOS

SYNTHETIC = {f"`{name}`": (DEMOS / f"{name}.csv", None) for name in ("loops", "zigzag")}
REAL = {
    "arm circles (real)": (SHARED / "data/mocap/arm_circles.csv", "RArm"),
    "wheelchair push (real)": (SHARED / "data/mocap/wheelchair_push.c3d", "ForearmL1"),
}
PUBLISHED = {
    "squared_exponential": "0.001/0.125",
    "periodic": "0.03/0.06",
    "quasi_periodic": "0.0008/0.01",
    None: "",
}


@cache
def rhythm_of(name):
    """The times and points of a recording's rhythm, and the skill learned from all of it."""
    path, body = (SYNTHETIC | REAL)[name]
    recording = read_recording(path)
    times, points = recording.times, recording.track(body).positions
    skill = learn(times, points)
    kept = np.isfinite(points).all(axis=1) & (times >= skill.clock.times[0]) & (times <= skill.clock.times[-1])
    return times[kept], points[kept], skill


def table_iv(real):
    takes = REAL if real else SYNTHETIC
    rows = [
        [
            kernel.replace("_", "-") if kernel else "**ours**",
            published,
            *(_errors(name, kernel) for name in takes),
        ]
        for kernel, published in PUBLISHED.items()
    ]
    print_table(["kernel", "published", *takes], rows)


def _errors(name, kernel):
    """Millimetres along the surface: in the first 60 %, then in the rest by the clock and at the hand's phase."""
    times, points, whole = rhythm_of(name)
    train, surface = int(0.6 * len(times)), whole.predictor.manifold
    skill = learn(times[:train], points[:train], surface, kernel=kernel)
    by_clock, truth = skill.clock(times), surface.project(points)
    by_hand = whole.clock(times) + np.median((by_clock - whole.clock(times))[:train])
    parts = ((by_clock, slice(train)), (by_clock, slice(train, None)), (by_hand, slice(train, None)))
    return "/".join(f"{1e3 * skill.predictor.error(phases[part], truth[part]):.1f}" for phases, part in parts)


def recordings():
    rows = []
    for name, known in (("arm circles (real)", 1.39), ("wheelchair push (real)", 0.54)):
        times, points, skill = rhythm_of(name)
        size = 1e3 * np.ptp(points, axis=0).max()
        found = f"{skill.period:.3f} ({skill.period / known - 1:+.1%})"
        rows.append(
            [
                name,
                known,
                found,
                f"{times[0]:.2f}",
                f"{skill.cycles:.1f}",
                f"{1e3 * skill.held_out_error:.0f} of {size:.0f}",
            ]
        )
    print_table(
        ["recording", "known period, s", "found, s", "starts at, s", "cycles", "held-out error and size, mm"], rows
    )


def scaling():
    rows = []
    for name, rates in (("ten times as long, at 360 Hz", (360, 360)), ("ten times as dense, for 60 s", (36, 360))):
        short, long = (_learning(count, rate) for count, rate in zip((2160, 21600), rates, strict=True))
        less, more = seconds(short, 3), seconds(long, 3)
        tracemalloc.start()
        long()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([name, f"{less:.2f}", f"{more:.2f}", f"{more / less:.1f} ×", f"{peak / 1e6:.0f}"])
    print_table(["21,600 samples are", "2,160, s", "21,600, s", "ratio", "peak allocated, MB"], rows)
    print("Our aims are a ratio of 12 at most, and under 500 MB.\n")


def _learning(count, rate):
    times = np.arange(count) / rate
    points = curves.noisy(curves.carried(times, 0.6 * times / times[-1]), 0)
    return lambda: learn(times, points, curves.SPHERE)
