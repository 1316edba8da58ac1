"""Where each pulse's light fell on the living subject, and where that skin lies on the scan."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats, Ints, Mask
from twin.dosing.fluence import Pulses, beam_rays
from twin.face.aim import aim
from twin.log import Log
from twin.settings.laser import LaserSettings
from twin.truth.subject import LivingSubject, Part, SubjectState


@dataclass(frozen=True, eq=False)
class Light:
    """Each of the `pulses` is moved with the skin that it hit, so that its dose can be worked out on the scan.

    `standoffs` and `incidences` are (n,), on the living subject. For each ray of each pulse, `parts` says what it
    ended on, `points` where on the scan, and `joules` what it carried.
    """

    pulses: Pulses
    standoffs: Floats
    incidences: Floats
    parts: Ints
    points: Floats
    joules: Floats

    @property
    def on_finger(self) -> Mask:
        """(n,) whether any of a pulse's light fell on a finger."""
        return np.asarray((self.parts == Part.FINGER).any(axis=1))

    def scaled(self, ratios: Floats) -> "Light":
        """With each pulse's energy times its (n,) ratio."""
        pulses = replace(self.pulses, energies=self.pulses.energies * ratios)
        return replace(self, pulses=pulses, joules=self.joules * ratios[:, None])


def light_on(subject: LivingSubject, log: Log, scan_from_tool: Floats, laser: LaserSettings) -> Light:
    """For the log's pulses, which left from those (n, 4, 4) poses."""
    count = len(scan_from_tool)
    origins, ways, shares = beam_rays(scan_from_tool, laser)
    alike: dict[SubjectState, list[int]] = defaultdict(list)
    for pulse, time in enumerate(log.pulses.times - log.subject_begins):
        alike[subject.state(time)].append(pulse)
    poses = scan_from_tool.copy()
    spots = np.empty((count, 3))
    standoffs, incidences = np.empty((2, count))
    parts = np.empty(origins.shape[:2], int)
    points = np.empty(origins.shape)
    for state, some in alike.items():
        posed = subject.posed(state)
        aims = aim(posed, poses[some])
        standoffs[some] = aims.standoffs
        incidences[some] = aims.incidences
        rays = posed.land(origins[some].reshape(-1, 3), ways[some].reshape(-1, 3))
        parts[some] = rays.parts.reshape(len(some), -1)
        points[some] = rays.on_scan.reshape(len(some), -1, 3)
        middles = posed.land(poses[some, :3, 3], poses[some, :3, 2])
        spots[some] = middles.on_scan
        poses[some, :3, 3] += np.nan_to_num(middles.on_scan - middles.points)
    pulses = Pulses(log.pulses.times, log.energies, poses, spots)
    return Light(pulses, standoffs, incidences, parts, points, log.energies[:, None] * shares)
