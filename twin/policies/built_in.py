"""The policies that come with twin, and a user's own.

A policy takes an observation and returns an action, or None when it has finished. Ours are briefed with the scan and
the skill, which the real cell has too, and never see the twin's truth.
"""

import importlib
import re
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from twin.arrays import Floats
from twin.control.steering import STRIDE
from twin.errors import InputError
from twin.face.face import Face
from twin.face.regions import Region
from twin.geometry.polygons import arc_lengths, interpolate
from twin.learning.skill import Skill
from twin.planning.adapt import adapt
from twin.planning.course import firing_area, lay_course, with_shots
from twin.planning.lane import Lane
from twin.planning.timing import pulse_slot
from twin.policies.observer import Observation
from twin.settings.scenario import Scenario

Policy = Callable[[Observation], ArrayLike | None]
HAND_ERROR, HAND_WANDER = 0.002, 0.5  # an assumed hand: off by 2 mm on each axis, changing over half a second


@dataclass(frozen=True, eq=False)
class Briefing:
    scenario: Scenario
    face: Face
    region: Region
    skill: Skill


class Script:
    """Goes to each of the (n, 2) waypoints in turn, and fires at those marked. It waits out a pause."""

    def __init__(self, waypoints: Floats, fires: ArrayLike, insist: bool = False) -> None:
        self._waypoints, self._fires = waypoints, np.broadcast_to(fires, len(waypoints))
        self._next, self._insist, self._asked = 0, insist, 0

    def __call__(self, observation: Observation) -> ArrayLike | None:
        treating, _, refused = observation["status"][:3]
        if refused and self._insist and self._asked < 3:
            self._next -= 1
        elif not refused and treating:
            self._asked = 0
        if not treating:
            return np.array([0.0, 0.0, -1.0])
        if self._next == len(self._waypoints):
            return None
        move = (self._waypoints[self._next] - observation["pose"][:2]) / STRIDE
        far = float(np.linalg.norm(move)) > (1.05 if self._insist or self._next == 0 else np.inf)
        fire = not far and self._fires[self._next]
        self._next, self._asked = self._next + (not far), self._asked + bool(fire)
        return np.array([*move / max(np.abs(move).max(), 1), 1.0 if fire else -1.0])


def ours(brief: Briefing) -> Policy:
    """The learned rhythm, continued over the region, with chosen shots."""
    course = lay_course(brief.skill, brief.face, brief.region, brief.scenario)
    course = with_shots(course, brief.face, brief.scenario, np.empty((0, 4, 4)), brief.scenario.seed)
    flat, nodes = brief.region.chart.flatten(course.skin), np.asarray(course.nodes)
    lengths, places = arc_lengths(flat), []
    for start, end in zip(lengths[np.r_[nodes[:1], nodes[:-1]].astype(int)], lengths[nodes], strict=True):
        places += list(np.linspace(start, end, max(int(np.ceil((end - start) / (0.97 * STRIDE))), 1) + 1)[1:])
    return Script(interpolate(np.array(places), lengths, flat), np.isin(places, lengths[nodes]), insist=True)


def fixed(brief: Briefing) -> Policy:
    """The paper's way: the same path at the demonstration's tempo, asking for a pulse in every slot."""
    course = lay_course(brief.skill, brief.face, brief.region, brief.scenario)
    return Script(_in_slots(brief.region.chart.flatten(course.skin), course.demonstrated, brief.scenario), True)


def raster(brief: Briefing) -> Policy:
    """Back and forth along straight rows, on the honeycomb at which discs just cover a plane."""
    chart, radius = brief.region.chart, brief.scenario.laser.radius
    lane = Lane.over(chart, firing_area(brief.face, brief.region, brief.scenario), np.array([1.0, 0.0]))
    rows = []
    for index, v in enumerate(np.arange(lane.low.min() + 0.3 * radius, lane.high.max() + radius, 1.5 * radius)):
        places = np.arange((index % 2 + 0.3) * 3**0.5 / 2 * radius, lane.length, 3**0.5 * radius)
        us = np.interp(places, lane.on_skin, lane.along)
        low, high = (
            np.interp(us, lane.along, lane.low) + 0.2 * radius,
            np.interp(us, lane.along, lane.high) - 0.2 * radius,
        )
        near = (v > low - radius) & (v < high + radius)
        rows.append(np.column_stack([us, np.clip(v, low, high)])[near][:: (-1) ** index])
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


def random(brief: Briefing) -> Policy:
    rng = np.random.default_rng(brief.scenario.seed)
    return lambda observation: rng.uniform(-1, 1, 3)


def _in_slots(flat: Floats, times: Floats, scenario: Scenario) -> Floats:
    """A timed path at each pulse slot, slowed where it would pass a stride."""
    slots = np.maximum(np.diff(times) / pulse_slot(scenario), np.diff(arc_lengths(flat)) / (0.97 * STRIDE))
    elapsed = np.r_[0, np.cumsum(slots)]
    return interpolate(np.arange(0, elapsed[-1]), elapsed, flat)


BUILT_IN = {policy.__name__: policy for policy in (ours, fixed, raster, demonstration, random)}


def load_policy(name: str, given: Callable[..., Any] | None = None) -> Callable[[Briefing], Policy]:
    """What makes the policy for an episode. A user's class is made anew for each; a function is used as it is.

    Either is imported by its `name`, unless it is `given`.
    """
    if name in BUILT_IN:
        return BUILT_IN[name]
    own = _imported(name) if given is None else given
    return lambda brief: _blamed(name, _blamed(name, own)() if isinstance(own, type) else own)


def _imported(name: str) -> Callable[..., Any]:
    if not re.fullmatch(r"\w[\w.]*:\w+", name):
        raise InputError(f"there is no policy {name!r}. Choose from {', '.join(BUILT_IN)}, or give module:callable.")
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
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise InputError(f"the policy {name} raised {error!r} at {place.filename}:{place.lineno}.") from error

    return call
