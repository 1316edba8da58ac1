"""The three named worlds, and drawing a `Truth` from one. The ranges are assumptions, listed in docs/truth.md."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.geometry.frames import unit
from twin.settings.cell import Cell
from twin.settings.scenario import WorldName
from twin.truth.thermal import drawn_for_heat
from twin.truth.values import ErrorMap, Truth

Span = tuple[float, float]

_IDEAL_HOLES = 0.15  # share of pixels, in patches
_SELF_LIMITED_SPEED = 0.1  # m/s: a CB3 keeps 150 mm/s below the 250 mm/s on its pendant
_STREAM = 0x7A07  # keeps these draws apart from the others that a run's seed makes


@dataclass(frozen=True)
class Ranges:
    """How far a world may be from what its cell believes. Times are added; noise, scale, period and melanin multiply.

    `mount_error` and `beam_error` are the largest shift and the largest turn. Colour's figures are absolute.
    """

    stamp_error: Span = (0, 0)
    latency: Span = (0, 0)
    noise: Span = (1, 1)
    depth_scale: Span = (1, 1)
    mount_error: Span = (0, 0)
    arm_delay: Span = (0, 0)
    chance_of_speed_limit: float = 0.0
    laser_delay: Span = (0, 0)
    laser_period: Span = (1, 1)
    laser_drift: Span = (0, 0)
    beam_error: Span = (0, 0)
    melanin_ratio: Span = (1, 1)
    colour_noise: Span = (1, 1)
    light_change: Span = (0, 0)
    tone: Span = (1, 1)
    highlights: Span = (0, 0)
    blur: Span = (0, 0)
    misregistration: float = 0.0


WORLDS: dict[WorldName, Ranges] = {
    "ideal": Ranges(),
    "typical": Ranges(
        stamp_error=(0, 0.016),
        latency=(-0.01, 0.01),
        noise=(1, 1.7),
        depth_scale=(0.997, 1.003),
        mount_error=(0.0003, math.radians(0.1)),
        arm_delay=(-0.006, 0.006),
        laser_delay=(-0.002, 0.002),
        laser_period=(0.99, 1.01),
        laser_drift=(0, 0.001),
        beam_error=(0.0002, math.radians(0.2)),
        melanin_ratio=(0.85, 1.15),
        colour_noise=(1.5, 3),
        light_change=(0.1, 0.3),
        tone=(0.7, 1.4),
        highlights=(0.05, 0.25),
        blur=(1, 3),
        misregistration=0.5,
    ),
    "hard": Ranges(
        stamp_error=(-0.01, 0.03),
        latency=(-0.01, 0.04),
        noise=(1, 2.6),
        depth_scale=(0.985, 1.015),
        mount_error=(0.001, math.radians(0.3)),
        arm_delay=(-0.015, 0.025),
        chance_of_speed_limit=0.25,
        laser_delay=(-0.005, 0.005),
        laser_period=(0.99, 1.01),
        laser_drift=(0, 0.003),
        beam_error=(0.0005, math.radians(0.5)),
        melanin_ratio=(0.7, 1.3),
        colour_noise=(1.5, 6),
        light_change=(0.1, 0.5),
        tone=(0.6, 1.5),
        highlights=(0.05, 0.4),
        blur=(1, 5),
        misregistration=1.0,
    ),
}


@dataclass(frozen=True, eq=False)
class TruthSpec:
    """What a user asks for: a named world, with the values that a truth file fixes, by table and key."""

    base: WorldName = "typical"
    fixed: dict[str, Any] = field(default_factory=dict)

    @property
    def is_ideal(self) -> bool:
        return self.base == "ideal" and not self.fixed

    @property
    def has_living_subject(self) -> bool:
        return any(self.fixed.get(table) for table in ("subject", "expression", "finger"))

    @property
    def name(self) -> str:
        return f"{self.base}, with a truth file's changes" if self.fixed else self.base

    def draw(self, believed: Cell, seed: int) -> Truth:
        """Everything is drawn whether it is fixed or not, so that fixing one value leaves the others as they were."""
        given_seed = self.fixed.get("seed")
        seed = given_seed if isinstance(given_seed, int) and given_seed >= 0 else seed
        tables: dict[str, Any] = _drawn(self.base, believed, np.random.default_rng([seed, _STREAM]))
        skin, tables["thermal"] = drawn_for_heat(self.base, believed, seed)
        tables["skin"] |= skin
        for name, given in self.fixed.items():
            tables[name] = tables.get(name, {}) | given if isinstance(given, dict) else given
        camera = tables["camera"]
        if isinstance(camera, dict) and isinstance(camera["error_map"], ErrorMap):
            camera["noise"] = camera["error_map"].rms
        truth = Truth.model_validate({"base": self.base, "seed": seed} | tables)
        return _stamped_before_arrival(truth, self.fixed.get("camera", {}))

    def from_trial(self, number: int) -> "TruthSpec":
        """For one of several trials: a seed that the file gives is that of the first."""
        if "seed" not in self.fixed:
            return self
        return TruthSpec(self.base, self.fixed | {"seed": self.fixed["seed"] + number})


def as_believed(cell: Cell, seed: int = 0) -> Truth:
    """The ideal world."""
    return TruthSpec("ideal").draw(cell, seed)


def _drawn(name: WorldName, cell: Cell, rng: np.random.Generator) -> dict[str, dict[str, Any]]:
    """A new draw goes last, so that a seed keeps the values that it had."""
    ranges = WORLDS[name]
    ideal = name == "ideal"
    usual_holes = _IDEAL_HOLES if ideal else 0.0
    camera = {
        "stamp_error": cell.camera.stamp_error + rng.uniform(*ranges.stamp_error),
        "latency": max(cell.camera.latency + rng.uniform(*ranges.latency), 0.0),
        "noise": cell.camera.noise * rng.uniform(*ranges.noise),
        "structure": "independent" if ideal else "d405",
        "error_map": None,
        "holes": usual_holes if cell.camera.holes is None else cell.camera.holes,
        "depth_scale": cell.camera.depth_scale * rng.uniform(*ranges.depth_scale),
        "mount_error": _pose_error(ranges.mount_error, rng, turns_about=(1, 1, 1)),
    }
    delay = max(cell.arm.servo_lag + rng.uniform(*ranges.arm_delay), 0.0)
    dead_time = cell.arm.believed_dead_time if ideal else delay * rng.random()
    slows_itself = rng.random() < ranges.chance_of_speed_limit
    arm = {
        "dead_time": dead_time,
        "lag": delay - dead_time,
        "speed_limit": _SELF_LIMITED_SPEED if slows_itself else None,
    }
    laser: dict[str, Any] = {
        "delay": max(cell.laser.delay + rng.uniform(*ranges.laser_delay), 0.0),
        "delay_jitter": cell.laser.delay_jitter,
        "energy_spread": cell.laser.energy_spread,
        "energy_ratio": 1.0,
        "debounce": 0.0,
        "release": cell.laser.release,
        "latches": cell.laser.latches,
    }
    tool = {"beam_error": _pose_error(ranges.beam_error, rng, turns_about=(1, 1, 0))}  # a round beam's roll is no error
    skin = {"melanin_ratio": rng.uniform(*ranges.melanin_ratio)}
    camera["colour_noise"] = rng.uniform(*ranges.colour_noise)
    camera["light_change"] = rng.uniform(*ranges.light_change)
    camera |= {key: rng.uniform(*getattr(ranges, key)) for key in ("tone", "highlights", "blur")}
    camera["misregistration"] = (ranges.misregistration * unit(rng.normal(size=2)) + 0.0).tolist()
    laser["period"] = cell.laser.beat * rng.uniform(*ranges.laser_period)
    laser["drift"] = rng.uniform(*ranges.laser_drift)
    return {"camera": camera, "arm": arm, "laser": laser, "tool": tool, "skin": skin}


def _stamped_before_arrival(truth: Truth, fixed: dict[str, Any]) -> Truth:
    """Whichever of the two was drawn gives way."""
    camera = truth.camera
    if camera.stamp_error <= camera.latency or {"stamp_error", "latency"} <= fixed.keys():
        return truth
    update = {"latency": camera.stamp_error} if "stamp_error" in fixed else {"stamp_error": camera.latency}
    return truth.model_copy(update={"camera": camera.model_copy(update=update)})


def _pose_error(largest: Span, rng: np.random.Generator, turns_about: tuple[int, int, int]) -> list[float]:
    """The sizes of the shift and of the turn are even, and their directions random."""
    shift = unit(rng.normal(size=3)) * rng.uniform(0, largest[0])
    turn = unit(rng.normal(size=3) * turns_about) * rng.uniform(0, largest[1])
    return [float(value) + 0.0 for value in (*shift, *turn)]  # adding zero turns −0.0 into 0.0
