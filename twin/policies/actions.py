"""Checking what a policy returns."""

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.errors import InputError


def checked_action(action: ArrayLike, size: int) -> Floats:
    """The action clipped to the range from −1 to 1. One of the wrong shape, or with NaN or infinity, is refused."""
    try:
        numbers = np.asarray(action, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"an action must be {size} numbers, not {action!r:.80}.") from error
    if numbers.shape != (size,):
        raise InputError(f"an action must have shape ({size},), not {numbers.shape}.")
    if not np.isfinite(numbers).all():
        raise InputError(f"an action must be finite, with no NaN, not {numbers.tolist()}.")
    return np.asarray(np.minimum(np.maximum(numbers, -1), 1))
