import csv
import json
import os
import shutil

import pytest

from twin.errors import InputError
from twin.resources import DEMOS
from twin.store.progress import ProgressFile
from twin.workflows.batch import run_batch
from twin.workflows.evaluate import evaluate

POLICY = """
class Line:
    def __init__(self):
        self.steps = 0

    def __call__(self, observation):
        self.steps += 1
        return [0.9, 0, 1] if self.steps <= 3 else None


def broken(observation):
    return observation["nose"]
"""


def rows_of(folder):
    with (folder / "episodes.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_the_five_policies_meet_the_same_episode_and_rank_as_expected(tmp_path):
    table = evaluate(["ours", "fixed", "raster", "demonstration", "random"], 1, tmp_path, seed=1).table
    assert len({(row["head"], row["region"], row["motion"]) for row in rows_of(tmp_path)}) == 1
    covered, twice = ({name: found[key].mean for name, found in table.items()} for key in ("coverage", "overlap"))
    assert covered["ours"] > 0.95 and covered["raster"] > 0.9 and covered["demonstration"] < covered["fixed"]
    assert twice["fixed"] > 1.5 * twice["ours"]
    assert table["random"]["return"].mean < table["ours"]["return"].mean


def test_a_users_policy_runs_from_the_command_line_and_its_error_is_told(twin, tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    done = twin("evaluate", "--policy", "mine:Line", "--episodes", 2, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0 and "mine:Line" in done.stdout
    assert [row["shots"] for row in rows_of(tmp_path / "out")] == ["3", "3"]
    done = twin("evaluate", "--policy", "mine:broken", "--episodes", 1, cwd=tmp_path)
    assert done.returncode == 2 and "KeyError('nose')" in done.stderr and "mine.py:12" in done.stderr


@pytest.mark.slow
def test_a_score_is_computed_again_once_the_policy_or_what_it_reads_has_changed(twin, tmp_path):
    def shots():
        done = twin("evaluate", "--policy", "mine:Line", "--episodes", 2, "--out", "out", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return [row["shots"] for row in rows_of(tmp_path / "out")]

    (tmp_path / "mine.py").write_text(POLICY)
    assert shots() == ["3", "3"]
    progress = (tmp_path / "out/progress.jsonl").read_text()
    assert shots() == ["3", "3"] and (tmp_path / "out/progress.jsonl").read_text() == progress
    (tmp_path / "mine.py").write_text(POLICY.replace("<= 3", "<= int(open('weights').read())"))
    (tmp_path / "weights").write_text("2")
    assert shots() == ["2", "2"]
    (tmp_path / "weights").write_text("1")
    assert shots() == ["1", "1"]


@pytest.mark.slow
def test_a_score_is_computed_again_once_the_demonstration_has_changed(tmp_path):
    (tmp_path / "mine.toml").write_text('[motion]\ndemo = "take.csv"\n')
    shots = []
    for demo in ("loops", "zigzag"):
        shutil.copy(DEMOS / f"{demo}.csv", tmp_path / "take.csv")
        evaluate(["demonstration"], 1, tmp_path / "out", scenario=str(tmp_path / "mine.toml"))
        shots.append(rows_of(tmp_path / "out"))
    assert shots[0] != shots[1]


def test_a_full_disk_is_told_with_the_way_to_go_on(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    store = ProgressFile(tmp_path / "progress.jsonl", {})
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"No space left.*same command"):
        run_batch(lambda case: {}, {"0": 0}, store)


@pytest.mark.slow
def test_one_core_two_cores_a_cluster_and_a_resumed_run_agree(tmp_path, require):
    try:
        from distributed import LocalCluster
    except ImportError:
        require(False, "the extra `dask`")
    how = ["demonstration", "raster"], 1
    evaluate(*how, tmp_path / "one")
    evaluate(*how, tmp_path / "two", jobs=2)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        evaluate(*how, tmp_path / "dask", dask=cluster.scheduler_address)

    def interrupt(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate(*how, tmp_path / "resumed", progress=interrupt)
    evaluate(*how, tmp_path / "resumed")
    assert len({(tmp_path / name / "episodes.csv").read_text() for name in ("one", "two", "dask", "resumed")}) == 1


def test_resuming_redoes_only_a_line_that_was_cut_short(tmp_path):
    path, calls = tmp_path / "progress.jsonl", []

    def work(case):
        calls.append(case)
        return {"twice": 2 * case}

    cases = {str(number): number for number in range(3)}
    run_batch(work, cases, ProgressFile(path, {"a": 1}))
    path.write_bytes(path.read_bytes()[:-5])
    assert run_batch(work, cases, ProgressFile(path, {"a": 1})) == [{"twice": 0}, {"twice": 2}, {"twice": 4}]
    assert calls == [0, 1, 2, 2]
    with pytest.raises(InputError, match="other settings"):
        ProgressFile(path, {"a": 2})
    path.write_text(json.dumps({"format": 3}) + "\n")
    with pytest.raises(InputError, match="format 3"):
        ProgressFile(path, {"a": 1})


@pytest.mark.parametrize(
    ("name", "words"), [("best", "ours, fixed"), ("absent:act", "cannot be loaded"), ("math:pi", "no function")]
)
def test_a_policy_that_is_not_there_is_refused_before_any_work(name, words, tmp_path):
    with pytest.raises(InputError, match=words):
        evaluate([name], 1, tmp_path / "out")
    assert not (tmp_path / "out").exists()
