"""The units of length that files may be in."""

import re

from twin.errors import InputError
from twin.formats.text import quoted

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_SPELT = re.compile(r"(?:(c)enti|(m)illi)?met(?:er|re)s?")


def is_unit_of_length(word: str) -> bool:
    return word in METRES_PER_UNIT or bool(_SPELT.fullmatch(word))


def unit_named(word: str) -> str:
    """m, cm or mm, however the file spells it."""
    word = word.strip().lower()
    if spelt := _SPELT.fullmatch(word):
        return f"{spelt[1] or spelt[2] or ''}m"
    if word not in METRES_PER_UNIT:
        raise InputError(f"has the unit of length {quoted(word)}. Export it in m, cm or mm.")
    return word


def metres_per(named: str | None, given: str | None) -> float:
    """From the unit that a file names, or else the one that the user gives. They may not disagree."""
    choices = {unit_named(word) for word in (named, given) if word and word.strip()}
    if not choices:
        raise InputError("names no unit of length. Pass --units m, cm or mm; on `twin rehearse`, --demo-units.")
    if len(choices) > 1:
        raise InputError(f"names the unit {quoted(named)}, but --units says {given}. Leave --units out.")
    return METRES_PER_UNIT[choices.pop()]
