import math

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from twin.safety.guards import Forecast, Pulses, Situation
from twin.safety.supervisor import State, Supervisor
from twin.settings.cell import Cell

WELL = Situation(0.0, 0.008, 0.008, False, 0.07, False, None, 0.0, (0.0, 0.0, 0.0), True, False)
SOUND = Forecast(0.03, 0.1, 0.1, 0.03, 0.01, 0.09, 1.0, False, False)
ANY = st.floats() | st.sampled_from([math.nan, math.inf, -math.inf, -1.0, 0.0, 0.008, 0.5, 1e9])


def spoilt(good):
    """The good tuple with one or two of its fields set to anything at all."""
    kinds = {float: ANY, bool: st.booleans(), tuple: st.tuples(ANY, ANY, ANY), type(None): st.just("doubt")}
    kinds[Pulses] = st.builds(Pulses, st.integers(0, 4), st.floats(), st.booleans(), st.floats())
    field = st.one_of(st.tuples(st.just(name), kinds[type(value)]) for name, value in good._asdict().items())
    return st.lists(field, min_size=1, max_size=2).map(lambda changes: good._replace(**dict(changes)))


def is_well(now):
    """The limits of docs/safety.md, written out again."""
    fresh = 0 <= now.tick_gap <= 0.02 and -0.002 <= now.arm_age <= 0.02 and -0.002 <= now.frame_age <= 0.11 + 1e-12
    seen = not now.frame_frozen and now.doubt is None and now.head_shift <= 0.0003 and now.slips[-1] <= 0.0008
    return fresh and seen and now.laser_connected and not (now.laser_stuck or now.arm_stopped)


class AnyOrderOfEvents(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.supervisor, self.calm, self.over_skin, self.latched = Supervisor(Cell()), 0.0, False, False

    @rule(situation=spoilt(WELL), over_skin=st.booleans())
    def observe(self, situation, over_skin):
        self.supervisor.observe(situation, over_skin)
        self.calm, self.over_skin = self.calm + situation.tick_gap if is_well(situation) else 0.0, over_skin
        self.latched |= situation.laser_stuck or situation.arm_stopped or not situation.laser_connected

    @rule(ticks=st.integers(1, 60), over_skin=st.booleans(), now=ANY)
    def all_is_well(self, ticks, over_skin, now):
        for _ in range(ticks):
            self.observe(WELL._replace(now=now), over_skin)

    @rule(forecast=st.just(SOUND) | spoilt(SOUND))
    def ask(self, forecast):
        logged = len(self.supervisor.events)
        if (refusal := self.supervisor.refusal(forecast)) is None:
            assert self.supervisor.state is State.TREATING
            assert self.calm >= 0.2 and self.over_skin and not self.latched
            assert not any(math.isnan(value) for value in forecast if value is not None)
            assert forecast.eye_gap >= 0.1 * forecast.unseen and forecast.eye_gap >= 0 and forecast.keep_out_gap > 0
        else:
            assert [(event.kind, event.detail) for event in self.supervisor.events[logged:]] == [("refused", refusal)]

    @invariant()
    def a_fault_latches(self):
        assert self.supervisor.state is State.FAULT or not self.latched
        self.latched = self.supervisor.state is State.FAULT


TestNeverFiresOutsideTreating = AnyOrderOfEvents.TestCase
TestNeverFiresOutsideTreating.settings = settings(max_examples=120, stateful_step_count=25)


def states_after(*spans):
    supervisor = Supervisor(Cell())
    for situation, ticks, over_skin in spans:
        for _ in range(ticks):
            supervisor.observe(situation, over_skin)
    return supervisor, [event.kind for event in supervisor.events]


def test_it_goes_from_standby_to_treating_pauses_and_comes_back():
    moving = WELL._replace(head_shift=0.003)
    supervisor, states = states_after((WELL, 30, False), (WELL, 1, True), (moving, 5, True), (WELL, 30, True))
    assert states == ["ready", "treating", "paused", "treating"]
    assert supervisor.refusal(SOUND) is None


def test_a_shift_too_small_for_a_pause_refuses_a_pulse():
    supervisor, states = states_after((WELL, 30, True), (WELL._replace(head_shift=0.0001), 1, True))
    assert states == ["treating"]
    assert supervisor.refusal(SOUND) == "the head may have begun to move"


def test_a_pause_of_ten_seconds_becomes_a_fault():
    supervisor, states = states_after((WELL, 30, True), (WELL._replace(doubt="hidden"), 1300, True), (WELL, 99, True))
    assert states == ["treating", "paused", "fault"]
    assert "hidden" in supervisor.reason


def test_pausing_again_and_again_at_one_place_becomes_a_fault():
    bounce = (WELL, 30, True), (WELL._replace(doubt="too smooth"), 3, True)
    assert states_after(*bounce * 40)[0].state is State.FAULT


def test_a_clock_that_leaps_forward_does_not_end_a_pause():
    supervisor, _ = states_after((WELL, 30, True), (WELL._replace(tick_gap=3600.0), 1, True), (WELL, 3, True))
    assert supervisor.state is State.PAUSED
