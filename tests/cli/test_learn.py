"""`twin learn` as a user runs it, on a synthetic handpiece that is tracked in a frame of its own."""

import json
import sys

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

from tests.formats import samples
from twin.cli.main import main
from twin.formats.recordings import read_recording
from twin.resources import DEMOS
from twin.store.landmarks import read_subject
from twin.store.skill_file import read_skill

SCAN, LANDMARKS = DEMOS / "synthetic_face.ply", DEMOS / "synthetic_face.landmarks.json"
ON_FACE = ("--face", SCAN, "--landmarks", LANDMARKS, "--region", "forehead")
TIP_MM = np.array([10, -20, 140])
TIP, BEAM = ("--tip", *TIP_MM), ("--beam", 0, 0, 1)
TURN, SHIFT = Rotation.from_rotvec([0.4, -1.1, 2.0]), np.array([1.2, 0.9, -0.3])  # from the scan to the capture volume
TOUCHED = ["hairline", "nose_tip", "mouth_left", "chin", "mouth_right"]


@pytest.fixture
def twin(monkeypatch, capsys, tmp_path):
    """Run `twin learn ... --out skill.json`, for its exit status and all that it printed."""

    def run(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["twin", "learn", "--out", "skill.json", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, " ".join("".join(capsys.readouterr()).split())

    return run


def write_take(path, tips, turns):
    """A Motive export of a body whose tip follows `tips` with rotations `turns`, both in the scan frame."""
    rotations = TURN * turns
    positions = TURN.apply(tips) + SHIFT - rotations.apply(TIP_MM / 1000)
    return samples.write_take(path, positions, rotations)


@pytest.fixture(scope="module")
def subject():
    return read_subject(SCAN, LANDMARKS)


@pytest.fixture(scope="module")
def spots():
    return read_recording(DEMOS / "loops.csv").track(None).positions


@pytest.fixture(scope="module")
def lab(tmp_path_factory, subject, spots):
    """A folder with a take made 30 mm from the skin by a rocking handpiece, and three ways to align it."""
    folder, steps = tmp_path_factory.mktemp("lab"), np.arange(len(spots))
    facing = Rotation.align_vectors([-subject.landmarks.scan_from_head[:3, 2]], [[0, 0, 1]])[0]
    turns = Rotation.from_rotvec(np.outer(np.sin(steps / 37), [0.2, 0.2, 0.1])) * facing
    tips = spots - 0.03 * turns.apply([0, 0, 1])
    write_take(folder / "take.csv", tips, turns)
    targets = np.array([subject.landmarks[name] for name in TOUCHED])
    stops = np.vstack([targets[0] + 0.3, targets, targets[0] - 0.2])
    path = np.repeat(stops, 2, axis=0)
    path = np.column_stack([np.interp(np.arange(13 * 120) / 120, np.arange(14), axis) for axis in path.T])
    path += np.random.default_rng(0).normal(0, 3e-4, path.shape)
    write_take(folder / "touches.csv", path, Rotation.from_rotvec(np.outer(np.arange(len(path)), [1e-3, 0, 0])))
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([TURN.inv().as_matrix(), -TURN.inv().apply(SHIFT)])
    (folder / "matrix.json").write_text(json.dumps({"scan_from_capture": matrix.tolist()}))
    touched = dict(zip(TOUCHED, (1000 * (TURN.apply(targets) + SHIFT)).tolist(), strict=True))
    (folder / "points.json").write_text(json.dumps({"metres_per_unit": 0.001, "landmarks": touched}))
    return folder


@pytest.mark.parametrize("placing", ["matrix.json", "points.json", "touches.csv"])
def test_the_spot_on_the_skin_is_recovered_from_the_marker_body(twin, lab, spots, placing):
    how = ("--touched", ",".join(TOUCHED), "--touches") if placing == "touches.csv" else ("--alignment",)
    status, said = twin(lab / "take.csv", *ON_FACE, *TIP, *BEAM, *how, lab / placing)
    assert status == 0, said
    assert ("The touches fit" in said) == (placing != "matrix.json")
    skill = read_skill("skill.json")
    assert (skill.region, skill.anchors.shape, skill.synthetic) == ("forehead", (9, 3), True)
    middle = np.arange(150, 850)
    assert np.linalg.norm(skill.predict(middle / 120) - spots[middle], axis=1).mean() < 0.001


def test_several_takes_train_one_skill_on_their_own_surface(twin, tmp_path, spots):
    rocking = Rotation.from_rotvec(np.outer(np.sin(np.arange(600) / 37), [0.2, 0.2, 0.1]))
    takes = [write_take(tmp_path / f"{start}.csv", spots[start : start + 600], rocking) for start in (0, 350)]
    (tmp_path / "skill.json").write_text("an earlier skill")
    status, said = twin(*takes, *TIP)
    assert status == 0, said
    assert "held-out" in said and (tmp_path / "skill.old-1.json").read_text() == "an earlier skill"
    skill = read_skill("skill.json")
    assert (skill.region, skill.anchors) == (None, None)
    assert skill.period == pytest.approx(1.1, rel=0.05)


def test_a_stroke_is_learned_with_a_warning(twin, tmp_path):
    arc = 0.05 * np.column_stack([np.cos(np.linspace(0, 3, 300)), np.sin(np.linspace(0, 3, 300)), np.zeros(300)])
    status, said = twin(write_take(tmp_path / "arc.csv", arc, Rotation.identity(300)))
    assert status == 0
    assert "warning: The motion has no rhythm" in said
    assert json.loads((tmp_path / "skill.json").read_text())["period"] is None


def test_a_span_of_a_named_table_is_learned_and_drawn(twin, tmp_path):
    times = np.arange(0, 12, 0.02)
    phases = 2 * np.pi * np.where(times < 7, times, 7 + (times - 7) / 0.6)
    table = np.column_stack([1000 + times, 20 * np.cos(phases), 30 * np.sin(phases), 400 + 0 * times])
    np.savetxt(tmp_path / "$a$.csv", table, "%.4f", ",", header="clock,a,b,c", comments="")
    status, said = twin("$a$.csv", "--columns", "t=clock,x=a,y=b,z=c", "--units", "mm", "--span", 7.5, 12)
    assert status == 0, said
    assert read_skill("skill.json").period == pytest.approx(0.6, rel=0.01)
    assert "cycles of 0.60 s, at 7.5–12.0 s" in said
    picture = np.asarray(Image.open(tmp_path / "skill.take.png").convert("RGB"), int)
    strip = picture[100:200, 90:1040]
    is_shaded = np.median(strip[..., 2] - strip[..., 0], axis=0) > 20
    assert not is_shaded[:500].any()
    assert is_shaded[-300:].all()


def test_a_real_recording_needs_only_its_body(twin, shared, tmp_path):
    assert twin(shared / "data" / "mocap" / "arm_circles.csv", "--body", "RArm")[0] == 0
    assert json.loads((tmp_path / "skill.json").read_text())["period"] == pytest.approx(1.39, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*ON_FACE, *TIP, *BEAM), "take.csv: only 0% of the motion lies on the forehead"),
        ((*ON_FACE, *TIP, "--alignment", "matrix.json"), "held off the skin"),
        ((*ON_FACE[:-1], "chin", *TIP, *BEAM, "--alignment", "matrix.json"), "lies on the chin"),
        (
            (*ON_FACE, *TIP, "--touches", "touches.csv", "--touched", "chin,hairline,mouth_left,nose_tip"),
            "miss the scan's",
        ),
        ((*ON_FACE, *TIP, "--touches", "touches.csv", "--touched", "hairline,chin"), "three or more"),
        ((*ON_FACE, *TIP, "--touches", "touches.csv", "--touched", "ear"), "no landmark 'ear'"),
        ((*ON_FACE, *TIP, "--touches", "take.csv", "--touched", ",".join(TOUCHED)), "Hold the tip still on each"),
        ((*ON_FACE, "--touches", "touches.csv"), "with --touched"),
        (("--alignment", "matrix.json"), "Give --face too"),
        (ON_FACE[:2], "go together"),
        (("--tip", 0, 0, 900), "in millimetres"),
        ((*ON_FACE, "--beam", 0, 0, 0), "no direction"),
        (("--span", 50, 60), "between 0 and 8.4"),
        (("--span", 6, 2), "a start and then an end"),
        (("--rate", 100), "its own tracks and times"),
        (("--out", "take.csv"), "overwrite an input"),
    ],
)
def test_a_wrong_set_up_is_refused_with_its_remedy(twin, lab, tmp_path, arguments, message):
    status, said = twin(lab / "take.csv", *(lab / word if (lab / str(word)).is_file() else word for word in arguments))
    assert status == 2
    assert message in said
    assert not (tmp_path / "skill.json").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("nonsense", "JSON"),
        ("{}", "holds no alignment"),
        ('{"format": 2}', "Upgrade"),
        (json.dumps({"scan_from_capture": np.diag([1, 1, -1, 1]).tolist()}), "mirrors"),
        (json.dumps({"scan_from_capture": np.eye(3).tolist()}), "four rows"),
        ('{"metres_per_unit": 1, "landmarks": {"chin": [1, 2]}}', "[x, y, z]"),
    ],
)
def test_a_bad_alignment_file_is_named(twin, lab, tmp_path, content, message):
    (tmp_path / "bad.json").write_text(content)
    status, said = twin(lab / "take.csv", *ON_FACE, "--alignment", "bad.json")
    assert status == 2
    assert "bad.json: " in said
    assert message in said


def test_a_tip_needs_a_body_that_turns(twin, shared):
    status, said = twin(shared / "data" / "mocap" / "wheelchair_push.c3d", "--body", "ForearmL1", *TIP)
    assert status == 2
    assert "needs a rigid body" in said
