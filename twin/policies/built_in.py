"""The policies that come with twin, and a user's own.

A policy takes an observation and returns an action, or None when it has finished. Ours are briefed with the scan and
the skill, which the real cell has too, and never see the twin's truth.
"""

import importlib
import math
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from twin.arrays import Floats
from twin.control.steering import STRIDE
from twin.errors import InputError
from twin.face.face import Face
from twin.face.regions.region import Region
from twin.geometry.polygons import arc_lengths, interpolate
from twin.learning.skill import Skill
from twin.planning.path.adapt import adapt
from twin.planning.path.aiming import with_shared_shots
from twin.planning.path.course import firing_area, lay_course
from twin.planning.path.strip import Strip
from twin.planning.timing.fastest import pulse_slot
from twin.policies.choices import Choices
from twin.policies.heating import OpenLoop, Servo
from twin.policies.network import Chooser, read_layers
from twin.policies.observer import Observation
from twin.policies.script import Script
from twin.resources import ASSETS
from twin.settings.scenario import Scenario
from twin.settings.spot import RectangularSpot, Spot

Policy = Callable[[Observation], ArrayLike | None]
NETWORK = ".npz"
LEARNED = {heats: ASSETS / "policies" / f"{task}{NETWORK}" for heats, task in ((False, "treating"), (True, "heating"))}
HAND_ERROR = 0.002  # m on each axis, of an assumed hand
HAND_WANDER = 0.5  # s over which that error changes
_LONGEST_MOVE = 0.97 * STRIDE  # leaves room for the error of the measured pose
# For a raster, as shares of the spot's radius:
_FIRST_ROW = 0.3  # from the side of the area to fire in
_INSET = 0.2  # by which a spot's centre stays within that area
_FIRST_SPOT = 0.15  # from a row's start, as a share of the spots' spacing
_TILING = 0.95  # share of its sides at which a rectangle is repeated, so that errors of aim leave no gap


@dataclass(frozen=True, eq=False)
class Briefing:
    """What a built-in policy is told before an episode."""

    scenario: Scenario
    face: Face
    region: Region
    skill: Skill
    action_size: int = 3
    heats: bool = False  # whether its observations are those of SkinHeating


def ours(brief: Briefing) -> Policy:
    """The learned rhythm, continued over the region, with chosen shots."""
    course = lay_course(brief.skill, brief.face, brief.region, brief.scenario)
    overlap, seed = brief.scenario.treatment.overlap, brief.scenario.seed
    (course,) = with_shared_shots([course], brief.face, brief.scenario, np.empty((0, 4, 4)), overlap, seed)
    path = brief.region.chart.flatten(course.skin)
    lengths = arc_lengths(path)
    shots = lengths[np.asarray(course.nodes, int)]  # as metres along the path, like the stops
    stops: list[float] = []
    for start, end in pairwise([*shots[:1], *shots]):
        moves = max(math.ceil((end - start) / _LONGEST_MOVE), 1)
        stops.extend(np.linspace(start, end, moves + 1)[1:])
    return Script(interpolate(np.array(stops), lengths, path), np.isin(stops, shots), insist=True)


def fixed(brief: Briefing) -> Policy:
    """The paper's way: the same path at the demonstration's tempo, asking for a pulse in every slot."""
    course = lay_course(brief.skill, brief.face, brief.region, brief.scenario)
    return Script(_in_slots(brief.region.chart.flatten(course.skin), course.demonstrated, brief.scenario), True)


def raster(brief: Briefing) -> Policy:
    """Back and forth along straight rows, as far apart as the spots can be and still cover a plane."""
    spot = brief.scenario.laser.spot
    area = firing_area(brief.face, brief.region, brief.scenario)
    strip = Strip.over(brief.region.chart, area, np.array([1.0, 0.0]))
    spacing, row_spacing, stagger = _lattice(spot)
    levels = np.arange(strip.low.min() + _FIRST_ROW * spot.radius, strip.high.max() + spot.radius, row_spacing)
    rows = []
    for index, v in enumerate(levels):
        first = (index % 2 * stagger + _FIRST_SPOT) * spacing
        us = np.interp(np.arange(first, strip.length, spacing), strip.on_skin, strip.along)
        low = np.interp(us, strip.along, strip.low) + _INSET * spot.radius
        high = np.interp(us, strip.along, strip.high) - _INSET * spot.radius
        is_near = (v > low - spot.radius) & (v < high + spot.radius)
        row = np.column_stack([us, np.clip(v, low, high)])[is_near]
        rows.append(row[::-1] if index % 2 else row)
    return Script(np.vstack(rows), True, insist=True)


def demonstration(brief: Briefing) -> Policy:
    """The recording itself, carried to this face but not continued, with a hand's error and a pulse in every slot."""
    skill = brief.skill
    flatten, _ = adapt(skill, brief.region, brief.scenario.region_settings(brief.region.name))
    shown = skill.demonstration[np.isfinite(skill.demonstration[:, 0])]
    path = _in_slots(flatten(shown), np.linspace(0, float(np.ptp(skill.clock.times)), len(shown)), brief.scenario)
    noise = np.random.default_rng(brief.scenario.seed).normal(size=path.shape)
    wander = ndimage.gaussian_filter1d(noise, HAND_WANDER / pulse_slot(brief.scenario), axis=0)
    return Script(path + HAND_ERROR * wander / np.sqrt(np.square(wander).mean()), True)


def learned(brief: Briefing) -> Policy:
    """A network that the examples trained, for each task. It goes by the observation alone."""
    return _network(LEARNED[brief.heats])(brief)


def servo(brief: Briefing) -> Policy:
    """Thermal servoing on the camera's estimate."""
    check_can_act("servo", brief.action_size > 3, brief.heats)
    return Servo()


def open_loop(brief: Briefing) -> Policy:
    """The same on the model alone."""
    check_can_act("open_loop", brief.action_size > 3, brief.heats)
    return OpenLoop(brief.scenario, brief.region.chart)


def random(brief: Briefing) -> Policy:
    """Uniform actions."""
    rng = np.random.default_rng(brief.scenario.seed)
    return lambda observation: rng.uniform(-1, 1, brief.action_size)


def _lattice(spot: Spot) -> tuple[float, float, float]:
    """Metres between spots in a row and between rows, and the share of a spacing by which odd rows are shifted."""
    if isinstance(spot, RectangularSpot):
        down_the_face, across_it = spot.size
        return _TILING * across_it, _TILING * down_the_face, 0.0
    return math.sqrt(3) * spot.radius, 1.5 * spot.radius, 0.5  # a honeycomb


def _in_slots(flat: Floats, times: Floats, scenario: Scenario) -> Floats:
    """A timed path at each pulse slot, slowed where it would pass a stride."""
    slots = np.maximum(np.diff(times) / pulse_slot(scenario), np.diff(arc_lengths(flat)) / _LONGEST_MOVE)
    elapsed = np.r_[0, np.cumsum(slots)]
    return interpolate(np.arange(0, elapsed[-1]), elapsed, flat)


_TREATING = (ours, fixed, raster, demonstration, learned, random)
_HEATING = (open_loop, servo, learned, random)
BUILT_IN = {policy.__name__: policy for policy in (*_TREATING, *_HEATING)}


def can_act(by_joints: bool = False, heats: bool = False) -> tuple[str, ...]:
    """The built-in policies that can."""
    return tuple(policy.__name__ for policy in ((random,) if by_joints else _HEATING if heats else _TREATING))


def check_can_act(name: str, by_joints: bool, heats: bool) -> None:
    able = can_act(by_joints, heats)
    if name not in able and (name in BUILT_IN or (by_joints and name.endswith(NETWORK))):
        task = "turn the joints" if by_joints else "heat skin" if heats else "act outside SkinHeating-v0"
        raise InputError(f"the policy {name} cannot {task}. Choose from {', '.join(able)}.")


def load_policy(name: str, given: Callable[..., Any] | None = None) -> Callable[[Briefing], Policy]:
    """What makes the policy for an episode. A user's class is made anew for each; a function is used as it is.

    Either is imported by its `name`, unless it is `given`.
    """
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name.endswith(NETWORK):
        return _network(Path(name))
    own = _imported(name) if given is None else given
    return lambda brief: _blamed(name, _blamed(name, own)() if isinstance(own, type) else own)


def _network(path: Path) -> Callable[[Briefing], Policy]:
    layers = read_layers(path, Choices.shape[1], 2)
    return lambda brief: Chooser(layers)


def _imported(name: str) -> Callable[..., Any]:
    if not re.fullmatch(r"\w[\w.]*:\w+", name):
        raise InputError(
            f"there is no policy {name!r}. Choose from {', '.join(BUILT_IN)}, or give module:callable or FILE{NETWORK}."
        )
    module, attribute = name.split(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        own = getattr(importlib.import_module(module), attribute)
    except Exception as error:
        raise InputError(
            f"the policy {name} cannot be loaded: {error!r}. Run from the folder that holds it."
        ) from error
    if not callable(own):
        raise InputError(
            f"the policy {name} is no function or class. It must take an observation and return an action."
        )
    return cast(Callable[..., Any], own)


def _blamed(name: str, own: Callable[..., ArrayLike | None]) -> Callable[..., Any]:
    def call(*arguments: Observation) -> ArrayLike | None:
        try:
            return own(*arguments)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            place = [frame for frame in frames if frame.name != "__missing__"][-1]
            raise InputError(f"the policy {name} raised {error!r} at {place.filename}:{place.lineno}.") from error

    return call
