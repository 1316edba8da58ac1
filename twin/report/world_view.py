"""What the page says of the world that a run was in, and of its trials."""

import base64
import io
from typing import NamedTuple

import numpy as np
from PIL import Image

from twin.arrays import Floats
from twin.assessment.run import Run
from twin.assessment.unknowns import UNKNOWNS, figures_of
from twin.truth.worlds import as_believed

# The colours of a chance, which start steeply so that one trial in a hundred shows.
SCALE = {0.0: (238, 241, 245), 0.01: (207, 232, 243), 0.1: (88, 176, 216), 0.5: (242, 193, 78), 1.0: (194, 51, 31)}
_ALWAYS = 0.9  # a patch that fares so in this share of the trials does so by the plan, not by chance


class ComparedValue(NamedTuple):
    """One unknown as people read it. An empty text is a figure that nobody has."""

    key: str
    believed: str
    measured: str
    true: str


class ChanceMap(NamedTuple):
    """A picture of a region, `width` mm wide, with the shares of its skin that fare so on average and always."""

    title: str
    picture: str
    width: int
    mean: float
    always: float


def comparisons(run: Run) -> list[ComparedValue]:
    """For a real cell, only what was measured."""
    believed = figures_of(as_believed(run.job.scenario))
    true = figures_of(run.truth) if run.truth else {}
    measured = run.log.measured
    return [
        ComparedValue(
            key,
            unknown.text(believed[key]),
            unknown.text(measured[key]) if key in measured else "",
            unknown.text(true[key]) if true else "",
        )
        for key, unknown in UNKNOWNS.items()
        if true or key in measured
    ]


def chance_maps(run: Run) -> list[ChanceMap]:
    if run.trials is None:
        return []
    maps = []
    for name, region in run.job.face.regions.items():
        for what, chance in zip(("missed", "hit three times"), run.trials.chances(region), strict=True):
            inside = np.isfinite(chance)
            cropped = chance[np.ix_(inside.any(axis=1), inside.any(axis=0))][::-1]
            shares = float(chance[inside].mean()), float(np.mean(chance[inside] >= _ALWAYS))
            maps.append(ChanceMap(f"{name.replace('_', ' ')}: {what}", _picture(cropped), cropped.shape[1], *shares))
    return maps


def _picture(chance: Floats) -> str:
    """A PNG as a data address, clear where the chance is NaN."""
    channels = [np.interp(np.nan_to_num(chance), list(SCALE), channel) for channel in np.transpose([*SCALE.values()])]
    pixels = np.dstack([*channels, 255 * np.isfinite(chance)]).astype(np.uint8)
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG")
    return "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
