"""When each injected fault is present."""

import math
from collections.abc import Iterable

from twin.control.log import Event
from twin.settings.scenario import FaultName, FaultSettings

PASSING = ("camera_dropout", "camera_frozen", "occlusion", "arm_stale", "controller_stall")
LASTS = 2.0


class Faults:
    def __init__(self, faults: Iterable[FaultSettings]) -> None:
        self._spans: dict[FaultName, list[tuple[float, float]]] = {}
        for fault in faults:
            self.add(fault)

    def add(self, fault: FaultSettings) -> None:
        end = fault.at + LASTS if fault.name in PASSING else math.inf
        self._spans.setdefault(fault.name, []).append((fault.at, end))

    def present(self, name: FaultName, time: float) -> bool:
        return name in self._spans and any(start <= time < end for start, end in self._spans[name])

    def onset(self, name: FaultName) -> float:
        return min(self._spans[name])[0] if name in self._spans else math.inf

    def events(self, until: float) -> list[Event]:
        """Those that began before the run ended."""
        spans = self._spans.items()
        return [Event(start, name, "injected") for name, found in spans for start, _ in found if start <= until]
