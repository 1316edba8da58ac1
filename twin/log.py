"""What happened in a run."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats

WITHHELD = ("refused", "missing", "doubtful")  # the kinds of event for a pulse that did not leave, or may not have


@dataclass(frozen=True)
class Event:
    """Something that happened at time `t`: a change of state, a refusal, a change of plan, a fault or a contact."""

    t: float
    kind: str
    detail: str = ""


@dataclass(eq=False)
class Trigger:
    """A pulse as the controller believes it to be, at the `time` when it should leave.

    `base_from_scan` and `spot` are corrected once the camera's frames of that moment have arrived. `shot` is the
    plan's index and `target` its spot, where there is a plan. A touch-up's number lies beyond the plan's.

    One that `is_seen` has the sensor's time, and its `energy` as a share of the prescribed one.
    """

    time: float
    joints: Floats
    base_from_scan: Floats
    spot: Floats
    region: str
    pass_index: int
    shot: int | None = None
    target: Floats | None = None
    is_seen: bool = False
    energy: float = 1.0


class Wish(NamedTuple):
    """A request for a pulse. With a `miss`, it is the asker's own report of a shot that it had to let pass."""

    region: str
    pass_index: int = 0
    shot: int | None = None
    target: Floats | None = None
    miss: str | None = None


class Journal(Protocol):
    """A record that outlives the process. No call waits for a disk that has stalled."""

    def expect(self, wish: Wish) -> None:
        """That pulse is the next to be asked for, so its row can start on its way to the disk."""

    def write(self, trigger: Trigger) -> bool:
        """Whether the pulse is on record, and so may be fired. If not, nothing of it is kept."""

    def withdraw(self) -> None:
        """The last one written was not fired after all."""

    def saw(self, trigger: Trigger) -> None:
        """The last one written was seen to leave."""

    def waited(self) -> float:
        """Seconds for which the disk has been at its present work."""


@dataclass(frozen=True, eq=False)
class Samples:
    """The arm and the head at some moments: (n,) times, (n, 6) joints and (n, 4, 4) `base_from_scan`."""

    times: Floats = field(default_factory=lambda: np.empty(0))
    joints: Floats = field(default_factory=lambda: np.empty((0, 6)))
    heads: Floats = field(default_factory=lambda: np.empty((0, 4, 4)))


class Timing(NamedTuple):
    """The seconds that something took at each tick of a run, beside what the cell file `assumed`.

    Beyond the `limit`, which the cell file's `key` sets, the treatment pauses. `late` is the share of such ticks.
    """

    name: str
    assumed: float | None
    median: float
    percentile_99: float
    worst: float
    limit: float
    key: str
    late: float


@dataclass(frozen=True, eq=False)
class Log:
    """The account of a run: the `motion` at every tick, and the moments and `energies` of the `pulses`.

    From the twin these are the truth; from a real cell they are `estimated`. `stopped` says why a run ended early.
    `measured` is what the controller found out about its cell, by the names of a truth file's keys. `timing` is how
    punctual a real cell was, and `fates` counts its pulses by how far each got.

    Only the twin knows the (n, 2) times at which its `frames` arrived and were exposed, and the time from which its
    truth file's times count. `difference` gives the moves, as measured, from points of the scan to the face at rest.
    """

    motion: Samples = field(default_factory=Samples)
    pulses: Samples = field(default_factory=Samples)
    energies: Floats = field(default_factory=lambda: np.empty(0))
    triggers: tuple[Trigger, ...] = ()
    events: tuple[Event, ...] = ()
    stopped: str | None = None
    estimated: bool = False
    measured: dict[str, float] = field(default_factory=dict)
    timing: tuple[Timing, ...] = ()
    fates: dict[str, int] = field(default_factory=dict)
    frames: Floats = field(default_factory=lambda: np.empty((0, 2)))
    subject_begins: float = 0.0
    warnings: tuple[str, ...] = ()
    difference: Callable[[Floats], Floats] | None = None
