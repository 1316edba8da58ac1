from hypothesis import given
from hypothesis import strategies as st

from twin.dosing.ledger import FIRING_DOUBT, PLANNING_DOUBT
from twin.robot.envelope import Envelope
from twin.settings.cell import Cell


@given(st.floats(0.002, 0.05), st.floats(0.001, 0.02), st.floats(0.02, 0.25), st.floats(0.15, 0.8))
def test_a_plan_keeps_more_than_the_guard_and_that_more_than_the_verdict(clearance, margin, speed, incidence):
    tool = {"max_speed": speed, "max_incidence": incidence}
    cell = Cell(safety={"least_clearance": clearance, "margin": margin}, tool=tool)
    envelope = Envelope.of(cell)
    for least in (envelope.clearance, envelope.bend, envelope.margin):
        assert least.plan > least.alarm > least.guard > least.verdict
    for most in (envelope.speed, envelope.incidence, envelope.standoff_error):
        assert most.plan < most.guard < most.verdict
    assert (envelope.speed.verdict, envelope.incidence.verdict) == (speed, incidence)
    assert envelope.room_to_bend(envelope.bend.guard) == envelope.clearance.guard
    assert PLANNING_DOUBT > FIRING_DOUBT > 0
