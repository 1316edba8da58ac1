"""The state machine that says whether the laser may fire.

standby ──▶ ready ◀──▶ treating        standby   the face has not been found, or not yet looked over
              ▲ │         │            ready     all is well, and the tool is not over a region
              │ ▼         │            treating  the only state with the enable contact closed
             paused ◀─────┘            paused    a hazard is present, or has only just gone
any state ──▶ fault                    fault     latched: nothing leads out of it
"""

from collections import Counter
from enum import StrEnum

from twin.log import Event
from twin.safety import guards
from twin.safety.guards import Forecast, Limits, Situation
from twin.settings.cell import Cell

CALM = 0.2  # seconds without a hazard before the treatment goes on
PATIENCE = 10.0  # seconds of unbroken pause that become a fault
PATIENCE_WITH_SKIN = 30.0  # the same while an expression or a hand is waited out
MOST_PAUSES = 30  # with no pulse between them, which also become a fault


class State(StrEnum):
    """The supervisor's states, as drawn above."""

    STANDBY = "standby"
    READY = "ready"
    TREATING = "treating"
    PAUSED = "paused"
    FAULT = "fault"


class Supervisor:
    """The safety state machine, and the gate that each pulse must pass. `reason` says why it is not treating."""

    def __init__(self, cell: Cell, dt: float = 0.0) -> None:
        self.limits = Limits.of(cell, dt)
        self.state = State.STANDBY
        self.reason = "the face has not been found yet"
        self.events: list[Event] = []
        self.refusals: Counter[str] = Counter()  # of the gate, by the rule's name
        self.situation: Situation | None = None  # the last that it was shown
        self._now = 0.0
        self._calm = 0.0  # s since the last hazard
        self._waited = 0.0  # s of this pause
        self._patience = PATIENCE
        self._pauses = 0
        self._hazard_ticks: Counter[str] = Counter()  # since the last pulse, by the rule's name
        self._hazard_words: dict[str, str] = {}

    def observe(self, situation: Situation, over_skin: bool) -> State:
        """Once a tick. Durations add up from the ticks' gaps, so that a clock that jumps cannot shorten one."""
        self.situation = situation
        self._now = situation.now
        if self.state is State.FAULT:
            return self.state
        if fault := guards.first_broken(guards.FAULTS, situation, self.limits):
            return self._enter(State.FAULT, fault.words)
        passed = min(situation.tick_gap, self.limits.longest_tick) if situation.tick_gap > 0 else 0.0
        hazard = guards.first_broken(guards.HAZARDS, situation, self.limits)
        self._calm = 0.0 if hazard else self._calm + passed
        if self._calm >= CALM:
            self._waited = 0.0
            self._patience = PATIENCE
            return self._enter(State.TREATING if over_skin else State.READY, "")
        self._waited += passed
        if hazard:
            self.reason = hazard.words
            self._hazard_ticks[hazard.name] += 1
            self._hazard_words[hazard.name] = hazard.words
        has_not_looked_yet = situation.opening and hazard is not None and hazard.name in ("eyewear", "skin_changed")
        stands_by = self.state is State.STANDBY or (has_not_looked_yet and self.state is State.READY)
        if self.state in (State.READY, State.TREATING) and not stands_by:
            self._pauses += 1
        waits_for_skin_alone = situation.skin is not None and not situation.opening and situation.eyewear is None
        if waits_for_skin_alone:
            self._patience = PATIENCE_WITH_SKIN
        if self._waited > self._patience:
            return self._give_up(f"for {self._patience:.0f} s")
        if self._pauses > MOST_PAUSES:
            return self._give_up("again and again")
        return self._enter(State.STANDBY if stands_by else State.PAUSED, self.reason)

    def refusal(self, forecast: Forecast) -> str | None:
        """The gate: why this pulse may not be fired, or None if it may. Every refusal is logged."""
        if self.situation is None or self.state is not State.TREATING:
            return self.refuse(f"the state is {self.state}" + (f": {self.reason}" if self.reason else ""))
        forecast = forecast._replace(head_shift=self.situation.head_shift)
        broken = guards.first_broken(guards.GATE, forecast, self.limits)
        if broken:
            self.refusals[broken.name] += 1
            return self.refuse(broken.words)
        self._pauses = 0
        self._hazard_ticks.clear()
        return None

    def refuse(self, reason: str) -> str:
        self.note("refused", reason)
        return reason

    def note(self, kind: str, detail: str, time: float | None = None) -> None:
        """Log an event, by default at this tick."""
        self.events.append(Event(self._now if time is None else time, kind, detail))

    def halt(self, reason: str) -> None:
        """Latch a fault that was found elsewhere."""
        self._enter(State.FAULT, self.reason if self.state is State.FAULT else reason)

    def _give_up(self, how_long: str) -> State:
        """Names the hazard that has been present longest, since the last one may be only its symptom."""
        commonest = self._hazard_ticks.most_common(1)
        words = self._hazard_words[commonest[0][0]] if commonest else self.reason
        has_remedy = ". " in words
        return self._enter(
            State.FAULT, f"{how_long}, {words}" + ("" if has_remedy else ". Check the view and the devices")
        )

    def _enter(self, state: State, reason: str) -> State:
        if state is not self.state:
            self.note(state.value, reason)
        self.state = state
        self.reason = reason
        return state
