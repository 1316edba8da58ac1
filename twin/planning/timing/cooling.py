"""How long a shot must wait for the skin under it to cool."""

from bisect import bisect_left

import numpy as np

from twin.arrays import Floats
from twin.dosing.ledger import Ledger
from twin.dosing.limits import HEADROOM
from twin.planning.plan import Infeasible, Leg

_WAITS = np.r_[0, np.geomspace(0.02, 300, 63)]


def cooling_wait(
    ledger: Ledger, time: float, scan_from_spot: Floats, region: str | None, longest: float = np.inf
) -> float | None:
    """Seconds after `time` at which a pulse there keeps the limits on heat. None if that is more than `longest`."""

    def cool_after(wait: float) -> bool:
        return not ledger.overheats(time + wait, scan_from_spot, HEADROOM, region)

    if cool_after(0):
        return 0.0
    waits = _WAITS[longest >= _WAITS]
    if not cool_after(waits[-1]):
        return None
    return float(waits[bisect_left(waits, True, 1, len(waits) - 1, key=cool_after)])


def cooling_gaps(ledger: Ledger, leg: Leg, times: Floats) -> Floats:
    """(n,) seconds to add before each shot of a leg, which is then entered in the ledger."""
    waits = np.zeros(len(times))
    for index, (scan_from_spot, time) in enumerate(zip(leg.at_spots, times, strict=True)):
        due = time + waits.sum()
        wait = cooling_wait(ledger, due, scan_from_spot, leg.region)
        if wait is None:
            raise Infeasible(
                ledger.too_dark(scan_from_spot, leg.region)
                or f"A pulse would overheat the skin even after {_WAITS[-1] / 60:.0f} minutes of cooling. "
                "Lower laser.pulse_energy, or cool the skin and set treatment.skin_temperature."
            )
        waits[index] = wait
        ledger.add(due + wait, scan_from_spot, leg.pass_index, leg.region)
    return waits
