import numpy as np
import pytest

from twin.envs.heads import ScannedHeads
from twin.errors import InputError


def add(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        for suffix in (".ply", ".landmarks.json"):
            (folder / f"{name}{suffix}").touch()


def drawn(folder, split):
    heads = ScannedHeads(folder, split)
    rng = np.random.default_rng(0)
    return {heads.draw(rng) for _ in range(500)}


def test_no_scan_serves_both_splits_even_after_more_are_added(tmp_path):
    add(tmp_path, *(f"head{number}" for number in range(12)))
    trained = drawn(tmp_path, "train")
    assert len(trained) + len(drawn(tmp_path, "test")) == 12
    add(tmp_path, *(f"added{number}" for number in range(12)))
    assert not trained & drawn(tmp_path, "test")


def test_a_folder_called_test_decides_and_an_empty_split_is_refused(tmp_path):
    add(tmp_path, "test/a", "test/b")
    with pytest.raises(InputError, match="has no train head"):
        ScannedHeads(tmp_path, "train")
    add(tmp_path, *"cdefgh")
    assert (drawn(tmp_path, "test"), drawn(tmp_path, "train")) == ({"test/a", "test/b"}, set("cdefgh"))
