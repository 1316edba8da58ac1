"""The programs in examples/ that use the Python interface, on the smallest region."""

import sys

import pytest
from PIL import Image

from examples import compare_policies, paper_experiment, spot_sweep

pytestmark = pytest.mark.slow


def lines_of(example, arguments, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example", "--region", "chin", *map(str, arguments)])
    example.main()
    return capsys.readouterr().out.splitlines()


def test_the_sweep_finds_that_a_larger_spot_needs_fewer_pulses(tmp_path, monkeypatch, capsys):
    lines = lines_of(spot_sweep, ["--diameters", 9, 12, "--out", tmp_path / "plot.png"], monkeypatch, capsys)
    small, large = (int(line.partition(" pulses")[0].split()[-1]) for line in lines)
    assert small / large == pytest.approx((12 / 9) ** 2, rel=0.3)
    assert Image.open(tmp_path / "plot.png").width == 900


def test_the_new_policy_treats_much_of_the_region_and_ours_more(monkeypatch, capsys):
    _, *rows = map(str.split, lines_of(compare_policies, ["--heads", 1], monkeypatch, capsys))
    covered = {row[1]: float(row[3].rstrip("%")) for row in rows}
    assert 60 < covered["honeycomb"] < covered["ours"]


def test_the_papers_experiment_ranks_the_kernels_and_reproduces_the_take_on_each_face(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example", "--heads", "3", "--out", str(tmp_path)])
    paper_experiment.main()
    rows = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines())
    table = {name: cells for name, *cells in rows}
    assert "refused" in table["squared-exponential"][1]
    assert float(table["quasi-periodic"][1]) < float(table["periodic"][1]) / 2
    for face in ("the demonstration's", "generated head 3"):
        verdict, length, _, _, from_demonstration, _ = table[face]
        assert verdict == "pass" and 450 < int(length) < 700 and float(from_demonstration) < 1
    assert Image.open(tmp_path / "experiment.jpg").width > 1000
