"""What a living subject does in an episode. The shapes are synthetic, and the chances and times are assumptions."""

from typing import Any, get_args

import numpy as np

from twin.errors import InputError
from twin.face.regions.region import Region
from twin.truth.shapes import ShapeName
from twin.truth.values import ExpressionTruth, FingerTruth, SubjectTruth, Truth

LIVING_OPTIONS = ("expression", "finger", "settled")
_EXPRESSIONS = tuple(name for name in get_args(ShapeName) if name != "settled")
_CHANCE_OF_EXPRESSION = 0.5
_CHANCE_OF_FINGER = 0.15
_CHANCE_OF_SETTLING = 0.5
_STARTS = (1.0, 6.0)  # s after the first step, so that even a quick policy meets most of them
_LASTS = (0.5, 2.0)  # s
_STREAM = 0x11FE  # keeps these draws apart from the others that the episode's noise makes


def draw_living(rng: np.random.Generator) -> dict[str, Any]:
    """A value for each of the options."""
    expression = _EXPRESSIONS[rng.integers(len(_EXPRESSIONS))]
    return {
        "expression": expression if rng.random() < _CHANCE_OF_EXPRESSION else "none",
        "finger": rng.random() < _CHANCE_OF_FINGER,
        "settled": rng.random() < _CHANCE_OF_SETTLING,
    }


def with_living_subject(truth: Truth, region: Region, choices: dict[str, Any]) -> Truth:
    """The truth with what the `choices` name. When each happens, and where a finger lies, come from its seed."""
    _check(choices)
    rng = np.random.default_rng([truth.seed, _STREAM])
    expression_at, finger_at = rng.uniform(*_STARTS, 2).tolist()
    hold, finger_lasts = rng.uniform(*_LASTS, 2).tolist()
    changes: dict[str, Any] = {}
    if choices["expression"] != "none":
        changes["expression"] = (ExpressionTruth(shape=choices["expression"], at=expression_at, hold=hold),)
    if choices["finger"]:
        x, y, z = region.outline[rng.integers(len(region.outline))].tolist()
        changes["finger"] = (FingerTruth(point=(x, y, z), at=finger_at, lasts=finger_lasts),)
    if choices["settled"]:
        changes["subject"] = SubjectTruth(shape="settled")
    return truth.model_copy(update=changes)


def _check(choices: dict[str, Any]) -> None:
    if choices["expression"] not in ("none", *_EXPRESSIONS):
        raise InputError(
            f"the option expression is {choices['expression']!r}. Choose from none, {', '.join(_EXPRESSIONS)}."
        )
    for key in ("finger", "settled"):
        if not isinstance(choices[key], bool):
            raise InputError(f"the option {key} is {choices[key]!r}. Give True or False.")
