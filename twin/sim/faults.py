"""When each injected fault is present."""

import math
from collections.abc import Iterable

from twin.log import Event
from twin.settings.scenario import FaultName, FaultSettings

PASSING = ("camera_dropout", "camera_frozen", "occlusion", "arm_stale", "controller_stall")
LASTS = 2.0  # s, for those. The others stay


class Faults:
    """The faults of one run, each with its spans of time."""

    def __init__(self, faults: Iterable[FaultSettings]) -> None:
        self._spans: dict[FaultName, list[tuple[float, float]]] = {}
        self._zero = 0.0
        self.any = False
        for fault in faults:
            self.add(fault)

    def add(self, fault: FaultSettings) -> None:
        self.any = True
        end = fault.at + LASTS if fault.name in PASSING else math.inf
        self._spans.setdefault(fault.name, []).append((fault.at, end))

    def count_from(self, time: float) -> None:
        """Set the moment from which the faults' times count."""
        self._zero = time

    def present(self, name: FaultName, time: float) -> bool:
        return name in self._spans and any(start <= time - self._zero < end for start, end in self._spans[name])

    def onset(self, name: FaultName) -> float:
        return self._zero + min(self._spans[name])[0] if name in self._spans else math.inf

    def events(self, until: float) -> list[Event]:
        """Those that began before the run ended."""
        onsets = [(self._zero + start, name) for name, spans in self._spans.items() for start, _ in spans]
        return [Event(onset, name, "injected") for onset, name in onsets if onset <= until]
