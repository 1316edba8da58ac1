"""Slow down where a shot would come too soon after its neighbours for the skin to cool."""

import numpy as np

from twin.arrays import Floats
from twin.dosing.ledger import Ledger
from twin.planning.plan import Infeasible

_HEADROOM = 0.1  # kelvin under the limit, so that the supervisor's own estimate does not refuse a planned shot
_WAITS = np.r_[0, np.geomspace(0.02, 60, 36)]


def cooling_gaps(ledger: Ledger, at_spots: Floats, times: Floats, pass_index: int) -> Floats:
    """(n,) seconds to add before each shot, which is then entered in the ledger. `at_spots` are poses at the spots."""
    waits = np.zeros(len(times))
    for index, (scan_from_spot, time) in enumerate(zip(at_spots, times, strict=True)):
        due = time + waits.sum()
        wait = next((wait for wait in _WAITS if not ledger.overheats(due + wait, scan_from_spot, _HEADROOM)), None)
        if wait is None:
            raise Infeasible(
                "A pulse would take the skin past safety.max_temperature even after a minute of cooling. "
                "Lower laser.pulse_energy, or cool the skin and set treatment.skin_temperature."
            )
        waits[index] = wait
        ledger.add(due + wait, scan_from_spot[:3, 3], pass_index)
    return waits
