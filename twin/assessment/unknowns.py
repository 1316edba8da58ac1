"""The figures that differ from one drawn world to the next, and how much each sways an outcome."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.settings.cell import Cell
from twin.truth.values import Truth
from twin.truth.worlds import as_believed

_FALSE_ALARM = 0.05  # the chance that any unknown is called clear when none matters
_LEAST_TRIALS = 4
_ALIKE = 1e-12
_MOUNT = "Calibrate the camera's mount with `twin calibrate`"
_BEAM = "Measure the beam's line on burn paper, and correct tool.flange_from_tool"
_SERVO = "Lower robot.lookahead, or raise robot.gain"


class Unknown(NamedTuple):
    """How to read one figure off a truth, how people read it, and what a lab can do about it."""

    of: Callable[[Truth], float | None]
    scale: float
    unit: str
    remedy: str

    def text(self, value: float | None) -> str:
        return "none" if value is None else f"{value * self.scale:.{1 if self.unit == 'ms' else 2}f} {self.unit}"


UNKNOWNS = {
    "camera.stamp_error": Unknown(
        lambda truth: truth.camera.stamp_error, 1e3, "ms", "Set camera.stamp_error to what a dry run measures"
    ),
    "camera.latency": Unknown(
        lambda truth: truth.camera.latency, 1e3, "ms", "Measure it with `twin check`, and set camera.latency"
    ),
    "camera.noise": Unknown(lambda truth: truth.camera.noise, 1, "px", "Light the face evenly, without glare"),
    "camera.depth_scale": Unknown(
        lambda truth: truth.camera.depth_scale, 100, "%", "Run the camera's own tare calibration"
    ),
    "camera.mount_error.shift": Unknown(lambda truth: math.hypot(*truth.camera.mount_error[:3]), 1e3, "mm", _MOUNT),
    "camera.mount_error.turn": Unknown(
        lambda truth: math.hypot(*truth.camera.mount_error[3:]), 180 / math.pi, "°", _MOUNT
    ),
    "arm.dead_time": Unknown(lambda truth: truth.arm.dead_time, 1e3, "ms", _SERVO),
    "arm.lag": Unknown(lambda truth: truth.arm.lag, 1e3, "ms", _SERVO),
    "arm.speed_limit": Unknown(
        lambda truth: truth.arm.speed_limit, 1e3, "mm/s", "Raise the tool's speed limit on the pendant"
    ),
    "laser.delay": Unknown(
        lambda truth: truth.laser.delay, 1e3, "ms", "Time the pulse against its trigger, and set laser.delay"
    ),
    "tool.beam_error.shift": Unknown(lambda truth: math.hypot(*truth.tool.beam_error[:3]), 1e3, "mm", _BEAM),
    "tool.beam_error.turn": Unknown(lambda truth: math.hypot(*truth.tool.beam_error[3:]), 180 / math.pi, "°", _BEAM),
    "skin.melanin_ratio": Unknown(
        lambda truth: truth.skin.melanin_ratio, 1, "×", "Measure the skin's melanin, or take the next darker type"
    ),
}


class Influence(NamedTuple):
    """The rank `correlation` of an unknown with an outcome. It `is_clear` if chance would seldom give so much."""

    key: str
    correlation: float
    is_clear: bool
    remedy: str


def figures_of(truth: Truth) -> dict[str, float | None]:
    return {key: unknown.of(truth) for key, unknown in UNKNOWNS.items()}


def influences(rows: Sequence[Mapping[str, Any]], outcomes: Sequence[float], cell: Cell) -> list[Influence]:
    """The greatest first. An unknown counts by its value, or by its distance from what is believed, if that is more."""
    outcome = np.array(outcomes, float)
    if len(rows) < _LEAST_TRIALS or np.ptp(outcome) == 0:
        return []
    believed = figures_of(as_believed(cell))
    found = {}
    for key in UNKNOWNS:
        errors = np.array([(row[key] or 0.0) - (believed[key] or 0.0) for row in rows])
        ways = [way for way in (errors, np.abs(errors)) if np.ptp(way) > _ALIKE]
        if ways:
            found[key] = max(abs(float(np.corrcoef(_ranks(way), _ranks(outcome))[0, 1])) for way in ways)
    tests = 2 * max(len(found), 1)
    by_chance = float(special.ndtri(1 - _FALSE_ALARM / 2 / tests)) / math.sqrt(len(rows) - 1)
    ranked = sorted(found, key=lambda key: -found[key])
    return [Influence(key, found[key], found[key] > by_chance, UNKNOWNS[key].remedy) for key in ranked]


def _ranks(values: Floats) -> Floats:
    """Equal values share their mean rank. SciPy has this too, in a module that takes a second to import."""
    ordered = np.sort(values)
    return np.asarray((ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2)
