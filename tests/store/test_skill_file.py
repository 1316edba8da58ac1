import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.method.curves import SPHERE, c_shape, drift, infinity
from twin.errors import InputError
from twin.learning.fit import learn
from twin.store.skill_file import read_skill, skill_from_json, skill_to_json, write_skill

TIMES = np.arange(200) / 50


@pytest.fixture(scope="module")
def content():
    return json.loads(skill_to_json(learn(TIMES, drift(TIMES))))


@pytest.mark.parametrize(
    ("points", "manifold", "kernel"),
    [
        (drift(TIMES), None, None),
        (infinity(TIMES), SPHERE, None),
        (drift(TIMES), SPHERE, "quasi_periodic"),
        (c_shape(TIMES / 4), None, None),
    ],
)
def test_a_stored_skill_predicts_what_the_original_did(tmp_path, points, manifold, kernel):
    skill = replace(learn(TIMES, points, manifold, kernel=kernel), region="chin", anchors=np.eye(3), synthetic=True)
    write_skill(skill, tmp_path / "new" / "skill.json")
    again = read_skill(tmp_path / "new" / "skill.json")
    assert again.predict(TIMES) == pytest.approx(skill.predict(TIMES), abs=1e-7)
    assert (again.describe(), again.warnings, again.region, again.synthetic) == (
        skill.describe(),
        skill.warnings,
        "chin",
        True,
    )
    assert np.array_equal(again.anchors, np.eye(3))
    assert np.array_equal(again.demonstration, skill.demonstration)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_skill_saved_again_by_a_windows_editor_is_read(tmp_path, content, encoding):
    (tmp_path / "skill.json").write_text(json.dumps(content, indent=1), encoding=encoding, newline="\r\n")
    assert read_skill(tmp_path / "skill.json").period == content["period"]


def test_the_contracts_keys_are_at_the_top(content):
    assert (content["format"], content["kind"], content["kernel"]) == (2, "skill", "evolving")
    assert content["period"] == pytest.approx(1, rel=1e-2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "newer than"),
        ({"kind": "run"}, "not a skill"),
        ({"period": -1}, "damaged at period"),
        ({"cycles": float("nan")}, "damaged at cycles"),
        ({"kernel": "matern"}, "must be one of"),
        ({"kernel": "periodic"}, "do not suit its kernel"),
        ({"support": [[0, 1, 2]] * 3}, "damaged at support"),
        ({"clock": {"times": [1, 0], "phases": [0, 1]}}, "rise"),
        ({"manifold": {"kind": "torus"}}, "damaged at manifold"),
    ],
)
def test_a_damaged_or_newer_skill_is_refused(content, change, message):
    with pytest.raises(InputError, match=message):
        skill_from_json(json.dumps(content | change))


@pytest.mark.parametrize(
    ("held", "message"), [(None, "cannot read"), (b"\x80\x04pickle", "not JSON"), (b"[]", "not a skill")]
)
def test_an_error_names_the_file(tmp_path, held, message):
    if held is not None:
        (tmp_path / "odd.json").write_bytes(held)
    with pytest.raises(InputError, match=f"odd.json: .*{message}"):
        read_skill(tmp_path / "odd.json")
