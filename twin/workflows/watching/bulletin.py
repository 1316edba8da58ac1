"""What the loop tells of itself, and the words for it."""

from typing import NamedTuple

from twin.log import Trigger


class Bulletin(NamedTuple):
    """The supervisor's `state` and its `reason`, so many `seconds` into a sitting.

    The record's pulses are the first `kept` of those told of before, and then the `new`, of so many `planned`.
    """

    seconds: float
    state: str
    reason: str
    kept: int
    new: list[Trigger]
    planned: int


class Standing(NamedTuple):
    """A treatment as the bulletins so far have it. It is `waiting` before the first, and `ended` after the last."""

    seconds: float = 0.0
    state: str = "waiting"
    reason: str = "the arm has not begun to move"
    triggers: tuple[Trigger, ...] = ()
    planned: int = 0
    pauses: tuple[str, ...] = ()

    def after(self, bulletin: Bulletin) -> "Standing":
        triggers = (*self.triggers[: bulletin.kept], *bulletin.new)
        pauses = self.pauses
        if bulletin.state in ("paused", "fault") and bulletin.state != self.state:
            pauses += (f"At {bulletin.seconds:.1f} s: {bulletin.reason}",)
        return Standing(bulletin.seconds, bulletin.state, bulletin.reason, triggers, bulletin.planned, pauses)

    @property
    def headline(self) -> str:
        return self.state.capitalize() + (f": {self.reason}" if self.reason else "")

    @property
    def progress(self) -> str:
        """A policy plans no pulses, and touch-ups come on top of a plan's."""
        count = len(self.triggers)
        return f"{count} of {self.planned} pulses" if 0 < self.planned >= count else f"{count} pulses"
