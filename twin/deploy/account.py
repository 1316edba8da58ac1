"""The account of every pulse of a deployment.

asked ──▶ written ──▶ triggered ──▶ fired, missing or doubtful
             └────────────┴───────▶ dropped
"""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from twin.devices import Laser, LaserState, Receipt, Result, Window
from twin.log import Journal, Trigger, Wish


class Fate(StrEnum):
    """How far a pulse has got, as drawn above."""

    ASKED = "asked"  # the gate let it pass. In a dry run it gets no farther
    WRITTEN = "written"  # its row is on disk
    TRIGGERED = "triggered"  # the trigger was closed, or on a board that never answers was told to
    FIRED = "fired"  # the sensor saw it
    MISSING = "missing"  # the sensor saw none
    DROPPED = "dropped"  # the trigger was not closed
    DOUBTFUL = "doubtful"  # it may have left, so it is never repeated


_FATES = {Result.DROPPED: Fate.DROPPED, Result.SEEN: Fate.FIRED, Result.UNSEEN: Fate.MISSING}


@dataclass(eq=False)
class Pulse:
    """A pulse that the controller asked for. Of a doubtful one from an earlier sitting, no `trigger` is known."""

    trigger: Trigger | None
    fate: Fate
    is_answered: bool = False


class History(NamedTuple):
    """What a record's earlier sittings left: the pulses that were `triggered`, and the shots that are `doubtful`.

    `recent` are the pulses of this person's other treatments. The gate counts their heat, and they are no part of
    this record.
    """

    triggered: tuple[Trigger, ...] = ()
    doubtful: tuple[int, ...] = ()
    recent: tuple[Trigger, ...] = ()

    @property
    def given(self) -> set[int]:
        """The plan's shots that must not be fired again."""
        return {trigger.shot for trigger in self.triggered if trigger.shot is not None} | set(self.doubtful)


class PulseAccount:
    """The controller's `Journal` and its `Laser`, so that no pulse is written or triggered but through it.

    Unless it is `live`, the board is watched as ever, but nothing is written and no contact is closed. Each order
    is then answered as triggered, so that the controller goes on as if its pulse had left when it was forecast to.
    """

    def __init__(self, laser: Laser, journal: Journal, history: History, live: bool) -> None:
        self._laser = laser
        self._journal = journal if live else None
        self._live = live
        self._pulses = [Pulse(None, Fate.DOUBTFUL) for _ in history.doubtful]
        self._pulses += [Pulse(one, Fate.FIRED if one.is_seen else Fate.TRIGGERED) for one in history.triggered]
        self._orders: list[Pulse] = []  # those that the board was sent, in the order in which it numbers them
        self._pretended: list[Receipt] = []

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(pulse.fate for pulse in self._pulses)
        return {fate.value: found[fate] for fate in Fate}

    @property
    def triggers(self) -> list[Trigger]:
        """Of the pulses whose dose counts: all that left or may have, and in a dry run all that would have."""
        counted = {Fate.TRIGGERED, Fate.FIRED, Fate.DOUBTFUL} if self._live else {Fate.ASKED}
        return [pulse.trigger for pulse in self._pulses if pulse.trigger and pulse.fate in counted]

    def expect(self, wish: Wish) -> None:
        if self._journal:
            self._journal.expect(wish)

    def waited(self) -> float:
        return self._journal.waited() if self._journal else 0.0

    def write(self, trigger: Trigger) -> bool:
        self._pulses.append(pulse := Pulse(trigger, Fate.ASKED))
        if self._journal:
            pulse.fate = Fate.WRITTEN if self._journal.write(trigger) else Fate.DROPPED
        return pulse.fate is not Fate.DROPPED

    def withdraw(self) -> None:
        if self._pulses[-1].fate is not Fate.MISSING:
            self._pulses[-1].fate = Fate.DROPPED
        if self._journal:
            self._journal.withdraw()

    def saw(self, trigger: Trigger) -> None:
        if self._journal:
            self._journal.saw(trigger)

    def poll(self) -> LaserState:
        state = self._laser.poll()
        if not self._live:
            receipts = tuple(self._pretended)
            self._pretended.clear()
            return state._replace(receipts=receipts)
        for receipt in state.receipts:
            pulse = self._orders[receipt.number - 1]
            pulse.fate = _FATES.get(receipt.result, pulse.fate)
            pulse.is_answered = True
        return state

    def enable(self, on: bool) -> None:
        self._laser.enable(on and self._live)

    def fire(self, window: Window | None = None) -> None:
        self._orders.append(self._pulses[-1])
        if self._live:
            self._pulses[-1].fate = Fate.TRIGGERED
            self._laser.fire(window)
        else:
            self._pretended.append(Receipt(len(self._orders), Result.TRIGGERED))

    def hold(self, window: Window) -> None:
        if self._live:
            self._laser.hold(window)

    def doubt_last(self) -> None:
        """The enable contact opened, or the board failed, as the last order's pulse was due."""
        if self._orders and self._orders[-1].fate is Fate.TRIGGERED:
            self._orders[-1].fate = Fate.DOUBTFUL

    def doubt_unanswered(self) -> None:
        """At the end, for a board that answers every order."""
        for pulse in self._orders:
            if pulse.fate is Fate.TRIGGERED and not pulse.is_answered:
                pulse.fate = Fate.DOUBTFUL
