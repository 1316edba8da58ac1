"""The names that people give the nine landmarks."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

from twin.arrays import Floats
from twin.errors import InputError
from twin.files.text import quoted

# Where a file has several points for one landmark, as gnathion and pogonion, the earlier name wins.
_MIDLINE = {
    "nose_tip": ("nose tip", "tip of nose", "tip of the nose", "pronasale", "prn"),
    "chin": ("chin", "gnathion", "gn", "pogonion", "pg", "pog", "menton", "me"),
    "hairline": ("hairline", "trichion", "tr"),
}
_PAIRED = {
    "eye_outer": (
        "eye outer",
        "eye outer corner",
        "exocanthion",
        "ectocanthion",
        "ex",
        "outer canthus",
        "lateral canthus",
    ),
    "eye_inner": (
        "eye inner",
        "eye inner corner",
        "endocanthion",
        "entocanthion",
        "en",
        "inner canthus",
        "medial canthus",
    ),
    "mouth": ("mouth", "mouth corner", "cheilion", "chelion", "ch"),
}
_SIDES = {"left": ("left", "l", "lt"), "right": ("right", "r", "rt")}


def _spellings() -> dict[str, tuple[str, int]]:
    phrases = [(name, rank, each) for name, known in _MIDLINE.items() for rank, each in enumerate(known)]
    for (stem, known), (side, words) in itertools.product(_PAIRED.items(), _SIDES.items()):
        phrases += [(f"{stem}_{side}", rank, f"{each} {word}") for rank, each in enumerate(known) for word in words]
    return {
        "".join(order): (name, rank) for name, rank, each in phrases for order in itertools.permutations(each.split())
    }


_SPELLINGS = _spellings()


def _meaning(label: str) -> tuple[str, int] | None:
    """Whatever its case, accents and punctuation, and with or without an abbreviation in brackets."""
    label = unicodedata.normalize("NFKD", label[:200]).lower()
    tries = (re.sub(r"[^a-z0-9]", "", each) for each in (label, re.sub(r"\((?![lr]t?\)|left|right).*?\)", "", label)))
    return next((_SPELLINGS[each] for each in tries if each in _SPELLINGS), None)


def is_landmark(label: str) -> bool:
    return _meaning(label) is not None


def by_our_names(points: Iterable[tuple[str, Floats]]) -> dict[str, Floats]:
    """Points with other names are left out."""
    found: dict[tuple[str, int], Floats] = {}
    for label, point in points:
        if (meaning := _meaning(label)) and (found.setdefault(meaning, point) != point).any():
            raise InputError(f"has two different points for {quoted(label)}. Remove one.")
    return {name: found[name, rank] for name, rank in sorted(found, reverse=True)}
