"""Each region's dose-area histogram, as the page draws it."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from twin.arrays import Floats
from twin.assessment.run import Run
from twin.assessment.totals import Total
from twin.dosing.histogram import SHARES

WIDTH, HEIGHT = 260, 130


def histograms(run: Run) -> list[dict[str, Any]]:
    """What `histograms.html` takes, for each region that got light and each named part of one."""
    totals = [each for total in run.findings.totals for each in (total, *(() if total.is_lesions else total.parts))]
    return [_drawn(total, run) for total in totals if total.peak_fluence > 0]


def _drawn(total: Total, run: Run) -> dict[str, Any]:
    histogram = total.histogram
    band = run.trials.band(total.name) if run.trials else None
    ticks = np.array(MaxNLocator(5).tick_values(0, max(total.peak_fluence, 0 if band is None else band.max()) / 1e4))

    def points(fluences: Floats) -> list[str]:
        return [
            f"{WIDTH * x / 1e4 / ticks[-1]:.1f},{HEIGHT * (1 - y):.1f}" for x, y in zip(fluences, SHARES, strict=True)
        ]

    most, least = histogram.reached_by(np.array([0.05, 0.95])) / 1e4
    return {
        "name": total.name,
        "curve": " ".join([*points(histogram.reached_by()), "0,0"]),
        "band": None if band is None else " ".join(points(band[0]) + points(band[1])[::-1]),
        "ticks": [(round(WIDTH * tick / ticks[-1], 1), f"{tick:g}") for tick in ticks.round(9)],
        "fluence_95": least,
        "fluence_5": most,
        "width": WIDTH,
        "height": HEIGHT,
    }
