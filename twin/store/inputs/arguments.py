"""Checks of what a Python caller gives, so that a wrong type is an `InputError` that names the argument."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.formats.text import quoted

PathLike = str | os.PathLike[str]


def as_path(given: object, argument: str, expected: str = "a path") -> Path:
    """`expected` tells the caller all that this `argument` may be."""
    text = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{argument} must be {expected}, not {quoted(given)}.")
    return Path(text)


def as_toml(value: Any) -> Any:
    """A copy that holds only what a TOML reader gives: arrays and tuples become lists, and paths become text."""
    if isinstance(value, Mapping):
        return {key: as_toml(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [as_toml(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value


def as_call(name: str, base: object, keywords: Mapping[str, Any]) -> str:
    """The call that would build a value again, as its `repr`."""
    arguments = [] if base is None else [repr(base)]
    arguments += [f"{key}={value!r}" for key, value in keywords.items()]
    return f"{name}({', '.join(arguments)})"
