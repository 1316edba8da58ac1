"""The paper's second algorithm: carry a skill to a region of a new face by a weighted thin-plate spline."""

from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.face.regions.region import Region
from twin.geometry.frames import apply, fit_plane, inverse, poses_along, unit
from twin.geometry.thin_plate import register
from twin.learning.skill import Skill
from twin.learning.tilt import Tilt
from twin.planning.path.rhythm import Rhythm
from twin.settings.regions import OWN_KIND, RegionTemplate, kind_of, template_of
from twin.settings.treatment import RegionSettings

_SWEEP_PROBE = 0.02  # m either way from a region's middle, between which its sweep is carried over
_FORWARDS = np.array([0.0, 0.0, 1.0])

Warp = Callable[[Floats], Floats]


def adapt(skill: Skill, region: Region, settings: RegionSettings) -> tuple[Warp, Floats]:
    """The map from the skill's (n, 3) points to the region's chart, and the chart's direction for a sweep."""
    model = _template_of(region)
    ends = model.anchors.mean(axis=0) + _SWEEP_PROBE * np.outer([-1, 1], model.sweep)
    sweep = np.diff(region.chart.flatten(_registered(model.anchors, region, settings)(ends)), axis=0)[0]
    warp = warp_onto(skill, region, settings)
    return lambda points: region.chart.flatten(warp(points)), sweep


def warp_onto(skill: Skill, region: Region, settings: RegionSettings, keeps_size: bool = False) -> Warp:
    """The map from the skill's (n, 3) points to near the region's skin.

    A skill made on no face, or on a region of another kind, is first laid on the template's region.
    """
    if skill.anchors is not None and is_registered(skill, region):
        return _registered(skill.anchors, region, settings)
    model = _template_of(region)
    from_template = _registered(model.anchors, region, settings)
    template_from_skill = _laid_on(skill, model, keeps_size)
    return lambda points: from_template(apply(template_from_skill, points))


def is_registered(skill: Skill, region: Region) -> bool:
    """Whether it was shown on a region of this kind, so that their landmarks correspond."""
    if skill.region is None or skill.anchors is None:
        return False
    return kind_of(skill.region) == kind_of(region.name) and skill.anchors.shape == region.anchors.shape


def carried_axes(tilt: Tilt, middle: Floats, warp: Warp) -> Floats:
    """The (2, 3) axes of a tilt, as the warp turns them at the motion's (3,) middle."""
    return unit(warp(middle + _SWEEP_PROBE * tilt.axes) - warp(middle - _SWEEP_PROBE * tilt.axes))


def _registered(anchors: Floats, region: Region, settings: RegionSettings) -> Warp:
    return register(anchors, region.anchors, _weights(settings, _template_of(region).weights), settings.smoothing)


def _template_of(region: Region) -> RegionTemplate:
    """A clinician's own area, or a further patch of a named one, is its own template, and is swept along its length."""
    if named := template_of(region.name):
        return named
    anchors = apply(region.chart.chart_from_scan, region.anchors)
    x, y, _ = fit_plane(anchors, _FORWARDS)[:3, 0]
    return RegionTemplate(OWN_KIND, anchors, anchors, (1.0,) * len(anchors), (x, y, 0.0))


def _weights(settings: RegionSettings, paper: tuple[float, ...]) -> Floats:
    given = settings.weights or ()
    weights = given if len(given) == len(paper) else paper
    return np.array([weight * np.eye(3) if np.ndim(weight) == 0 else weight for weight in weights])


def _laid_on(skill: Skill, model: RegionTemplate, keeps_size: bool) -> Floats:
    """A similarity that centres the motion in the template's region, advancing along its sweep, and fits it in."""
    points = skill.at_phase(np.linspace(0, skill.cycles, 400))
    plane = fit_plane(points, _FORWARDS)
    flat = apply(inverse(plane), points)[:, :2]
    along = np.array([1.0, 0.0])
    if skill.period is not None:
        rhythm = Rhythm.demonstrated(skill, lambda at: apply(inverse(plane), at)[:, :2])
        along = rhythm.drift if rhythm.drifts else rhythm.narrow_way
    source = poses_along(plane[:3, 3], plane[:3, 2], plane[:3, :2] @ along)
    target = poses_along(model.anchors.mean(axis=0), fit_plane(model.anchors, _FORWARDS)[:3, 2], np.array(model.sweep))
    size = np.ptp(apply(inverse(target), model.anchors), axis=0)[:2]
    extent = np.ptp(flat @ (inverse(source) @ plane)[:2, :2].T, axis=0)
    scale = 1.0 if keeps_size else float((size / np.maximum(extent, 1e-9)).min())
    return target @ np.diag([scale, scale, scale, 1.0]) @ inverse(source)
