"""The history of treatments. The cell file names no relay port, so a run that is let through ends there."""

import json
import shlex
import shutil
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.recognition import likeness, second_scans
from tests.deploy.conftest import write
from tests.deploy.test_record import CELL, LIVE, let_through, refusal
from tests.face.labelled_scans import labelled
from tests.face.spoilt_scans import in_any_pose
from twin.cli.main import app
from twin.deploy.account import History
from twin.deploy.flight import read_flight
from twin.deploy.history.entry import entries_in
from twin.deploy.history.person import look_up
from twin.deploy.history.recent import as_triggers, check_dose
from twin.deploy.journal import FileJournal
from twin.deploy.record import Record
from twin.dosing.limits import largest_dose
from twin.errors import InputError
from twin.face.landmarks.points import Landmarks
from twin.geometry.frames import apply
from twin.log import Trigger
from twin.settings.regions import REGIONS
from twin.settings.scenario import Scenario
from twin.store.run.folder import StoredRun, read_run, write_run
from twin.workflows.prepare import prepare

DAY = 24 * 3600


@pytest.fixture
def history(run, tmp_path, monkeypatch, state_folder):
    """The default one, with a rehearsal `run` of a generated forehead in the present folder."""
    monkeypatch.chdir(tmp_path)
    Path("cell.toml").write_text(CELL)
    Path("run").mkdir()
    write_run(run, Path("run"))
    return state_folder / "twin/history"


def trigger(number, shot):
    return Trigger(time.monotonic(), np.zeros(6), np.eye(4), shot.target, shot.region, shot.pass_index, number)


def sit(history, stored, shots, subject=None, resume=False, out="record"):
    """A live sitting, which is not closed, as if it had been killed."""
    person = look_up(history, stored.job, stored, Path(out), resume, subject, resumable=True)
    record = Record(Path(out), stored.seal, live=True, resume=resume)
    journal = record.begin()
    record.enter_in(history, person.facts, person.likeness)
    for number, shot in enumerate(shots, len(journal.given)):
        write(journal, trigger(number, shot))
    return record


def stored_of(job, plan):
    return StoredRun(job, plan.legs, {}, "another rehearsal")


def test_each_pulse_is_in_the_history_before_the_record_is_closed_and_outlives_it(history, plan):
    with closing(sit(history, read_run(Path("run")), plan.shots[:5], "Ada")):
        assert len(entries_in(history)[0].rows) == 5
    printed = shlex.split(next(line for line in refusal(LIVE).splitlines() if line.startswith("  twin")))
    assert printed[1:] == [*LIVE, "--resume", "--out", str(Path("record").resolve())]
    Path("record").rename("moved")
    let_through([*LIVE, "--resume", "--out", "moved"])
    assert "not of Bob" in refusal([*LIVE, "--resume", "--out", "moved", "--subject", "Bob"])
    shutil.rmtree("moved")
    assert "5 pulses on forehead" in refusal([*LIVE, "--subject", "Bob"])
    let_through([*LIVE, "--again"])
    let_through(LIVE[:-1])


def test_an_old_copy_of_a_record_is_not_resumed(history, plan):
    stored = read_run(Path("run"))
    sit(history, stored, plan.shots[:2]).close()
    shutil.copytree("record", "copy")
    sit(history, stored, plan.shots[2:4], resume=True).close()
    assert [len(entry.rows) for entry in entries_in(history)] == [4]
    assert "old copy" in refusal([*LIVE, "--resume", "--out", "copy"])


def test_skin_is_free_after_a_week(history, plan, monkeypatch):
    sit(history, read_run(Path("run")), plan.shots[:2]).close()
    now = time.time()
    monkeypatch.setattr(time, "time", lambda: now + 6.9 * DAY)
    assert "This skin was treated" in refusal(LIVE)
    monkeypatch.setattr(time, "time", lambda: now + 7.1 * DAY)
    let_through(LIVE)


def test_other_skin_is_free(history, chin):
    sit(history, stored_of(chin.job, chin.plan), chin.plan.shots).close()
    let_through(LIVE)


def test_another_face_is_free_unless_it_has_the_same_name(history, plan, shared_face):
    other = prepare(Scenario(face=shared_face("nefertiti")))
    spot = other.face.regions["forehead"].chart.lift(np.zeros((1, 2)))[0]
    sit(history, stored_of(other, plan), [replace(plan.shots[0], target=spot)], "Ada Lovelace").close()
    let_through(LIVE)
    assert "This skin was treated" in refusal([*LIVE, "--subject", " ada  lovelace"])


@pytest.mark.parametrize("name", ["treatment.json", "likeness.npz", "journal.csv"])
def test_a_damaged_entry_stands_in_the_way_until_it_is_forgotten(history, plan, name):
    sit(history, read_run(Path("run")), plan.shots[:2]).close()
    (entry,) = history.iterdir()
    (entry / name).write_bytes((entry / name).read_bytes()[:30])
    assert f"--forget {entry.name}" in refusal([*LIVE, "--again"])
    app(["history", "--cell", "cell.toml", "--forget", entry.name, "--yes"], standalone_mode=False)
    let_through(LIVE)


def test_a_person_is_forgotten_only_on_a_typed_word_and_by_name(history, plan, twin):
    stored = read_run(Path("run"))
    sit(history, stored, plan.shots[:2], "Ada").close()
    sit(history, stored, plan.shots[:3], out="unnamed").close()
    command = "history", "--cell", "cell.toml"
    assert twin(*command, "--forget", "Ada").returncode == 1
    assert "Ada  2 pulses on forehead" in twin(*command).stdout
    assert "may be the same face" in twin(*command, "--forget", "ada", input="forget\n").stderr
    assert [(each["subject"], each["pulses"]) for each in json.loads(twin(*command, "--json").stdout)] == [(None, 3)]


def test_a_stop_in_every_kind_of_region_is_resumed(plan, tmp_path):
    patches = [f"{name}.{side}" for name, region in REGIONS.items() for side in region.sides]
    regions = [*REGIONS, *patches, "scar", "scar.left", "freckles.3"]
    with closing(FileJournal(tmp_path)) as journal:
        for number, region in enumerate(regions):
            write(journal, trigger(number, replace(plan.shots[0], region=region)))
    with closing(FileJournal(tmp_path)) as journal:
        assert patches and [each.region for each in journal.earlier] == regions


@pytest.mark.slow
def test_a_face_is_known_in_another_scan_and_its_spots_are_carried_there(shared):
    scan = labelled(shared / "data/skin/james.obj")
    known = likeness(*scan)
    rng = np.random.default_rng(0)
    for _, (surface, landmarks) in second_scans(scan, rng):
        picked = Landmarks(landmarks.points + rng.normal(0, 0.002, (9, 3)))
        found = known.laid_over(likeness(*in_any_pose(surface, picked, 1)))
        truth = in_any_pose(surface, landmarks, 1)[1].points
        assert found.may_be_same and apply(found.new_from_old, scan[1].points) == pytest.approx(truth, abs=0.001)
    assert not known.laid_over(likeness(*labelled(shared / "data/skin/perry_smith.obj"))).may_be_same


def after(history, chin, shots, joules=0.1):
    """The history of a sitting that begins a second after those shots."""
    then = replace(chin.job, scenario=chin.job.scenario.changed(laser={"pulse_energy": joules}))
    sit(history, stored_of(then, chin.plan), shots).close()
    person = look_up(history, chin.job, stored_of(chin.job, chin.plan), Path("new"), False, None, True)
    recent = as_triggers(person.recent, chin.job, chin.plan, person.likeness)
    return History(recent=tuple(replace(each, time=-1.0) for each in recent))


def test_the_passes_of_a_week_share_one_burn(history, chin):
    def check(job):
        check_dose(
            look_up(history, job, stored_of(job, chin.plan), Path("new"), False, None, True).recent, job.scenario
        )

    def at(joules):
        """On dark skin, where the flash is what limits a dose."""
        scenario = chin.job.scenario.changed(laser={"pulse_energy": joules}, treatment={"skin_type": 6})
        return replace(chin.job, scenario=scenario)

    strongest = at(largest_dose(at(0.1).scenario).pulse_energy)
    check(strongest)
    sit(history, stored_of(chin.job, chin.plan), chin.plan.shots[:1]).close()
    check(at(0.1))
    with pytest.raises(InputError, match="2 passes"):
        check(strongest)
    sit(history, stored_of(strongest, chin.plan), chin.plan.shots[:1], out="strong").close()
    with pytest.raises(InputError, match="3 passes"):
        check(at(0.1))


@pytest.mark.slow
def test_a_second_treatment_is_given_whole_and_its_recording_has_the_first(history, chin, treat, tmp_path):
    earlier = after(history, chin, chin.plan.shots)
    log = treat(history=earlier, head={"tracker": "model"}, path=tmp_path / "flight.mcap", frames=False).log
    assert len(log.triggers) == len(chin.plan.shots)
    recorded = np.array([each.spot for each in read_flight(tmp_path / "flight.mcap").start.recent])
    assert cdist(recorded, [shot.target for shot in chin.plan.shots]).min(axis=0).max() < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("joules", "is_refused"), [(0.1, False), (20.0, True)])
def test_the_gate_knows_the_heat_of_a_stronger_recent_pulse(history, chin, treat, joules, is_refused):
    log = treat(history=after(history, chin, chin.plan.shots[:1], joules), head={"tracker": "model"}, until=3).log
    assert any("warm" in event.detail for event in log.events if event.kind == "refused") == is_refused
