"""How long a shot must wait for the skin under it to cool."""

from bisect import bisect_left

import numpy as np

from twin.arrays import Floats
from twin.dosing.ledger import Ledger
from twin.dosing.limits import HEADROOM
from twin.planning.plan import Infeasible

_WAITS = np.r_[0, np.geomspace(0.02, 300, 63)]


def cooling_wait(ledger: Ledger, time: float, scan_from_spot: Floats, longest: float = np.inf) -> float | None:
    """Seconds after `time` at which a pulse there keeps the limits on heat. None if that is more than `longest`."""

    def cool_after(wait: float) -> bool:
        return not ledger.overheats(time + wait, scan_from_spot, HEADROOM)

    if cool_after(0):
        return 0.0
    waits = _WAITS[longest >= _WAITS]
    if not cool_after(waits[-1]):
        return None
    return float(waits[bisect_left(waits, True, 1, len(waits) - 1, key=cool_after)])


def cooling_gaps(ledger: Ledger, at_spots: Floats, times: Floats, pass_index: int) -> Floats:
    """(n,) seconds to add before each shot, which is then entered in the ledger. `at_spots` are poses at the spots."""
    waits = np.zeros(len(times))
    for index, (scan_from_spot, time) in enumerate(zip(at_spots, times, strict=True)):
        due = time + waits.sum()
        wait = cooling_wait(ledger, due, scan_from_spot)
        if wait is None:
            raise Infeasible(
                f"A pulse would overheat the skin even after {_WAITS[-1] / 60:.0f} minutes of cooling. "
                "Lower laser.pulse_energy, or cool the skin and set treatment.skin_temperature."
            )
        waits[index] = wait
        ledger.add(due + wait, scan_from_spot[:3, 3], pass_index)
    return waits
