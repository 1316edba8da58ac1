"""Learning, saving and adapting a skill from Python."""

import numpy as np
import pytest

import twin

TIMES = np.arange(600) / 100
TURN = 2 * np.pi * TIMES
LOOPS = np.column_stack([0.004 * TIMES + 0.008 * np.sin(TURN), 0.008 * np.cos(TURN), 0 * TIMES])
ASIDE = np.outer(0.002 * np.exp(-(((TIMES - 3) / 0.5) ** 2)), [0, 1, 0])  # which no rhythm explains
LEANS = np.radians(10 + 4 * np.sin(TURN))
BEAMS = -np.column_stack([np.sin(LEANS), 0 * TIMES, np.cos(LEANS)])


@pytest.fixture(scope="module")
def skill():
    return twin.learn_takes([(TIMES, LOOPS + ASIDE, BEAMS)])


def test_as_shown_keeps_the_hands_departure_and_the_continuation_does_not(skill):
    worst = [np.abs(at(TIMES) - LOOPS - ASIDE)[10:-10].max() for at in (skill.as_shown, skill.predict)]
    assert worst[0] < 0.0002 < 0.001 < worst[1]
    assert skill.as_shown([7, 8]) == pytest.approx(skill.predict([7, 8]), abs=1e-7)


def test_a_chosen_kernel_and_several_takes_are_run_as_they_were_learned():
    take = TIMES, LOOPS + ASIDE
    for skill in (twin.learn_takes([take], kernel="periodic"), twin.learn_takes([take, (1.2 * TIMES, LOOPS)])):
        assert np.array_equal(skill.as_shown(TIMES), skill.predict(TIMES))


def test_the_tilt_swings_as_the_hands_did(skill):
    assert np.arccos(skill.tilt.at(skill.clock(TIMES))[:, 2]) == pytest.approx(LEANS, abs=np.radians(0.5))


def test_a_scenario_can_leave_the_tilt_out(skill):
    assert twin.adapt(skill, twin.Scenario(motion={"tilt": False})).beams is None


def test_a_saved_skill_gives_the_same_path_and_is_not_replaced_unasked(skill, tmp_path):
    file = twin.save_skill(skill, tmp_path / "skill.json")
    before, after = twin.adapt(skill), twin.adapt(twin.open_skill(file))
    assert after.spots == pytest.approx(before.spots, abs=1e-6) and after.beams == pytest.approx(before.beams, abs=1e-4)
    lengths = [np.linalg.norm(np.diff(points, axis=0), axis=1).sum() for points in (after.spots, LOOPS + ASIDE)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.1)
    with pytest.raises(twin.InputError, match=r"skill\.json"):
        twin.save_skill(skill, file)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: twin.learn_takes([(TIMES, LOOPS, BEAMS[1:])]), "one for each"),
        (lambda: twin.learn_takes([]), "at least one take"),
        (lambda: twin.learn_takes([(TIMES, LOOPS)], region="chin"), "face and region go together"),
        (lambda: twin.rehearse(cycles=3), "Add `as_shown`"),
        (lambda: twin.rehearse(path=(TIMES, LOOPS), as_shown=True), "nothing learned"),
        (lambda: twin.rehearse(path=(TIMES, LOOPS), policy="ours"), "steers for itself"),
        (lambda: twin.rehearse(path=(TIMES[1:], LOOPS)), "a row for each spot"),
        (lambda: twin.rehearse(trials=0), "whole number"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(twin.InputError, match=message):
        call()
