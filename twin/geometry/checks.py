"""Turning what a caller passed into arrays, or saying what is wrong with it."""

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.errors import InputError


def as_numbers(values: ArrayLike, name: str, *, gaps: bool = False) -> Floats:
    """A float array of any shape. NaN is allowed only with `gaps`, and infinity never."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers ({error}).") from error
    forbidden = np.isinf(numbers) if gaps else ~np.isfinite(numbers)
    if forbidden.any():
        raise InputError(f"{name} must be finite. Remove the {'infinite' if gaps else 'NaN or infinite'} values.")
    return numbers


def as_points(values: ArrayLike, name: str, *, gaps: bool = False) -> Floats:
    """An (n, 3) array. A single point becomes one row."""
    points = as_numbers(values, name, gaps=gaps)
    is_one_or_none = points.shape in ((3,), (0,))
    is_rows = points.ndim == 2 and points.shape[1] == 3
    if not (is_one_or_none or is_rows):
        raise InputError(f"{name} must have shape (n, 3), one point a row, not {points.shape}.")
    return points.reshape(-1, 3)


def as_pairs(point: ArrayLike, points: ArrayLike) -> tuple[Floats, Floats]:
    """The two ends of n distances: (1, 3) or (n, 3), and (n, 3)."""
    start = as_points(point, "point")
    ends = as_points(points, "points")
    if len(start) not in (1, len(ends)):
        raise InputError(f"Give one point, or one for each of the {len(ends)} points, not {len(start)}.")
    return start, ends
