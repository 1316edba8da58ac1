"""Keeping time: a device's timestamps on this machine's clock, and a loop that is not kept waiting."""

import gc
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_DRIFT = 2e-4  # s/s by which two quartz clocks may part
_PRIORITY = 2  # nearly the lowest of real time: ahead of ordinary programs, and behind the kernel's own threads


class RemoteClock:
    """A device's clock, as an offset from this machine's.

    A message can be held up but never hurried, so the quickest one gives the offset. It creeps upwards between quick
    messages, which lets it follow a drift either way.
    """

    def __init__(self) -> None:
        self._offset = math.inf
        self._last = 0.0

    def local(self, stamp: float, arrived: float) -> float:
        """The local time of a `stamp` whose message `arrived` at that local time. Never later than the arrival."""
        crept = self._offset + _DRIFT * max(stamp - self._last, 0.0)
        self._offset = min(crept, arrived - stamp)
        self._last = stamp
        return stamp + self._offset


def hurry(behind_the_loop: bool = False) -> None:
    """Real-time priority for this thread, if the account may ask for that. Nothing relies on it."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(_PRIORITY - behind_the_loop))


@contextmanager
def punctual(behind_the_loop: bool = False) -> Iterator[None]:
    """Fewer late ticks for this thread, and for the threads and processes that it starts in the block.

    They `hurry`, and the garbage collector leaves alone all that exists already.
    """
    with ExitStack() as undo:
        with suppress(OSError, AttributeError):
            undo.callback(os.sched_setscheduler, 0, os.sched_getscheduler(0), os.sched_getparam(0))
        hurry(behind_the_loop)
        gc.freeze()
        undo.callback(gc.unfreeze)
        yield
