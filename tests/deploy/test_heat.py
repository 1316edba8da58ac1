"""A measurement of the skin in the flight recording and in the history, and a person's summed dose."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.deploy.test_history import history, sit  # noqa: F401
from tests.deploy.test_record import LIVE, let_through, refusal
from twin.cli.main import app
from twin.deploy.flight import read_flight
from twin.deploy.history.entry import entries_in
from twin.deploy.history.measured import check_skin
from twin.deploy.replay import replay
from twin.errors import InputError
from twin.geometry.frames import apply, pose
from twin.settings.scenario import Scenario
from twin.store.run.folder import read_run


@pytest.mark.slow
def test_a_heating_replays_exactly(treat, chin, tmp_path):
    tables = {"thermal": {"enabled": True}, "laser": {"pulse_energy": 0.6}, "treatment": {"target_temperature": 35.5}}
    done = treat(until=6, path=tmp_path / "flight-1.mcap", frames=False, **tables)
    again = replay(
        replace(chin.job, scenario=chin.job.scenario.changed(**tables)), read_flight(tmp_path / "flight-1.mcap")
    )
    assert (again.difference, again.agreed) == (None, len(done.ticks))
    assert again.log.measured["skin.melanin_ratio"] == done.log.measured["skin.melanin_ratio"]


@pytest.mark.parametrize("ratio", [0.5, 2.0])
def test_a_test_spot_holds_a_later_treatment_to_the_skin_that_it_measured(history, run, plan, ratio):  # noqa: F811
    measured = {"skin.melanin_ratio": ratio, "skin.most_melanin_ratio": 1.3 * ratio}
    with closing(sit(history, read_run(Path("run")), plan.shots[:5], "Ada")) as record:
        record.finish(replace(run, log=replace(run.log, measured=measured)), "")
    if ratio > 1:
        assert "measured 2.00 times the melanin" in refusal([*LIVE, "--again"])
    else:
        let_through([*LIVE, "--again"])


def test_skin_that_is_darker_than_any_type_is_held_to_its_own_dose(history, plan):  # noqa: F811
    sit(history, read_run(Path("run")), plan.shots[:1]).close()
    (entry,) = entries_in(history)
    entry = replace(entry, facts=entry.facts.model_copy(update={"melanin": 0.8}))
    check_skin(entry, Scenario())
    with pytest.raises(InputError, match="Lower the pulse energy"):
        check_skin(entry, Scenario().changed(laser={"pulse_energy": 1.3}))


def test_the_dose_of_two_sittings_adds_up_though_the_second_scan_lies_otherwise(history, plan):  # noqa: F811
    stored = read_run(Path("run"))
    middle = np.mean([shot.target for shot in plan.shots], axis=0)
    shot = min(plan.shots, key=lambda shot: np.linalg.norm(shot.target - middle))
    sit(history, stored, [shot], "Ada", out="first").close()
    sit(history, stored, [shot], "Bob", out="another").close()
    moved = pose((0.1, 0, -0.2), (0.3, 1, 0))
    sit(history, stored, [replace(shot, target=apply(moved, shot.target))], "ada", out="second").close()
    last = entries_in(history)[-1]
    arrays = vars(last.likeness) | {"scan_from_head": moved @ last.likeness.scan_from_head}
    np.savez(last.folder / "likeness.npz", **arrays)

    done = CliRunner().invoke(app, ["history", "--cell", "cell.toml", "--dose", "Ada", "--json", "--out", "dose.png"])
    summed = json.loads(done.stdout)
    assert len(summed["treatments"]) == 2 and Path("dose.png").read_bytes().startswith(b"\x89PNG")
    assert np.mean(np.array(summed["pulses"]) == 2) > 0.95
    assert np.dot(summed["fluence"], summed["areas"]) == pytest.approx(0.2, rel=0.05)
