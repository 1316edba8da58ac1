"""Where a beam lands on a face, and how."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.geometry.surface import Target

_RING = 0.0035 * np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(6) * np.pi / 3])
_STARTS = np.vstack([np.zeros(2), _RING])
_SLOPES = np.linalg.pinv(_RING)


@dataclass(frozen=True, eq=False)
class Aims:
    """Where beams meet a face: (n, 3) spots, and (n,) standoffs and incidences. NaN where part of one misses."""

    spots: Floats
    standoffs: Floats
    incidences: Floats

    def reaches(self, reach: float) -> Floats:
        """How far along the skin a beam of that radius spreads from its spot."""
        return reach / np.cos(self.incidences)


def aim(surface: Target, scan_from_tool: Floats) -> Aims:
    """For (n, 4, 4) poses. Incidence is on the plane through a ring of rays, since one triangle's normal is noise."""
    apertures = scan_from_tool[:, :3, 3]
    beams = scan_from_tool[:, :3, 2]
    origins = apertures[:, None] + _STARTS @ scan_from_tool[:, :3, :2].swapaxes(1, 2)
    ranges = surface.ranges(origins.reshape(-1, 3), np.repeat(beams, len(_STARTS), axis=0)).reshape(-1, len(_STARTS))
    ranges[~np.isfinite(ranges).all(axis=1)] = np.nan
    slopes = ranges[:, 1:] @ _SLOPES.T
    return Aims(apertures + ranges[:, :1] * beams, ranges[:, 0], np.arctan(np.hypot(slopes[:, 0], slopes[:, 1])))
