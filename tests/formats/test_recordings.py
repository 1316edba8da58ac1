import contextlib
import itertools
import struct

import ezc3d
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.formats import samples
from tests.formats.samples import TABLES_SAVED_AS
from twin.errors import InputError
from twin.formats.recordings import read_recording

TEXTS = {"motive": samples.motive([0, 0, 0.6, 0.8]), "trc": samples.trc(), "plain": samples.plain()}
POSITIONS = np.array([[1.2005 + at / 1000, -0.00325, 0.007] for at in range(4)])


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("prises") / "séance 2.csv"

    def written_and_read(content, units=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, units)

    return written_and_read


def c3d(processor, floats):
    """One marker for three frames at 50 Hz, lost in the second, with one analog channel."""
    order = ">" if processor == "mips" else "<"

    def real(value):
        raw = struct.pack(f"{order}f", value * (4 if processor == "dec" else 1))
        return raw[2:] + raw[:2] if processor == "dec" else raw

    def record(group, name, rest):
        return bytes([len(name), group % 256]) + name + struct.pack(f"{order}h", len(rest) + 2) + rest

    header = b"\2\x50" + struct.pack(f"{order}5H", 1, 1, 1, 3, 0) + real(-1 if floats else 0.5)
    header += struct.pack(f"{order}2H", 3, 1) + real(50)
    parameters = bytes([1, 0x50, 1, {"intel": 84, "dec": 85, "mips": 86}[processor]]) + record(-1, b"POINT", b"\0")
    parameters += record(1, b"UNITS", b"\xff\1\2cm\0") + record(1, b"LABELS", b"\xff\2\4\1Tip \0")
    values = [10, -20, 30, 0, 9, 0, 0, 0, -1, 9, 11, -21, 31, 0, 9]
    body = b"".join(real(value) if floats else struct.pack(f"{order}h", 2 * value) for value in values)
    return b"".join(block.ljust(512, b"\0") for block in (header, parameters, body))


@pytest.mark.parametrize("saved", TABLES_SAVED_AS)
@pytest.mark.parametrize("form", TEXTS)
def test_a_recording_reads_alike_however_it_was_saved(read, form, saved):
    recording = read(TABLES_SAVED_AS[saved](TEXTS[form]))
    assert recording.rate == pytest.approx(360)
    assert recording.times == pytest.approx(np.arange(4) / 360)
    assert recording.track("tool" if form == "plain" else "Pièce").positions == pytest.approx(POSITIONS)


@pytest.mark.parametrize("order", ["".join(order) for order in itertools.permutations("XYZ")])
def test_euler_angles_turn_about_the_bodys_own_axes_in_the_named_order(read, order):
    angles = {"X": 10, "Y": 50, "Z": -100}
    first, second, third = (Rotation.from_euler(axis, angles[axis], degrees=True).as_matrix() for axis in order)
    assert read(samples.motive(angles.values(), order)).track(None).rotations[0] == pytest.approx(
        first @ second @ third
    )


def test_a_quaternion_has_its_scalar_last(read):
    assert read(TEXTS["motive"]).track(None).rotations[0] @ [1, 0, 0] == pytest.approx([0.28, 0.96, 0])


def test_real_euler_angles_hold_a_bodys_markers_still_in_its_frame(shared, read):
    text = (shared / "data/mocap/motive_1.22_no_units.csv").read_text()
    tracks = read(text.replace("Take Name,Test", "Rotation Type,XYZ"), "cm").tracks
    body = tracks["RigidBody 01"]
    held = np.einsum("nji,nj->ni", body.rotations, tracks["RigidBody 01:Marker1"].positions - body.positions)
    assert np.nanstd(held, axis=0).max() < 2e-5


def test_skipped_frames_keep_their_times(read):
    recording = read(samples.motive([0, 0, 0, 1], frames=(0, 1, 2, 7, 8)))
    assert recording.times * 360 == pytest.approx([0, 1, 2, 7, 8])
    assert "4 frames are skipped" in recording.notes[0]


def test_a_row_cut_in_a_number_is_left_out(read):
    recording = read(TEXTS["motive"].removesuffix("3.5,-3.25,7\n"))
    assert recording.track(None).positions == pytest.approx(POSITIONS[:3])
    assert "middle of line 11" in recording.notes[0]


@pytest.mark.parametrize("gap", [",,", "0,0,0", "NaN,NaN,NaN", "1201.5,,7"])
def test_a_lost_body_is_a_gap(read, gap):
    track = read(TEXTS["motive"].replace("1201.5,-3.25,7", gap)).track(None)
    assert np.isnan(track.positions).all(axis=1).tolist() == [False, True, False, False]
    assert np.isnan(track.rotations[1]).all()


def test_a_measured_marker_keeps_the_name_that_its_solved_twin_shares(shared):
    tracks = read_recording(shared / "data/mocap/motive_1.23.csv").tracks
    assert tracks["handheld_body:Marker1"].positions[0, 0] == 3.833445
    assert tracks["handheld_body:Marker1 (solved)"].positions[0, 0] == 3.833308


@pytest.mark.parametrize(("header", "units"), [("", "cm"), ("# t x y z\n", "cm"), ("t x y z\ns cm cm cm\n", None)])
def test_a_table_may_be_spaced_and_cross_the_origin(read, header, units):
    recording = read(header + "0  0 0 0\n0.1  1 2 3\n0.2  2 4 6\n", units)
    assert recording.track(None).positions == pytest.approx(np.outer(range(3), [0.01, 0.02, 0.03]))


@pytest.mark.parametrize("floats", [True, False])
@pytest.mark.parametrize("processor", ["intel", "dec", "mips"])
def test_c3d_of_every_processor_and_storage(read, processor, floats):
    recording = read(c3d(processor, floats))
    expected = np.array([[0.1, -0.2, 0.3], [np.nan] * 3, [0.11, -0.21, 0.31]])
    assert (recording.rate, recording.track("Tip").positions) == (50, pytest.approx(expected, nan_ok=True))


def test_a_real_c3d_agrees_with_ezc3d(shared):
    path = shared / "data/mocap/wheelchair_push.c3d"
    theirs, ours = ezc3d.c3d(str(path)), read_recording(path).tracks
    point = theirs["parameters"]["POINT"]
    assert list(ours) == point["LABELS"]["value"]
    expected = theirs["data"]["points"][:3].transpose(1, 2, 0) * {"m": 1, "mm": 0.001}[point["UNITS"]["value"][0]]
    np.testing.assert_allclose([track.positions for track in ours.values()], expected)


@pytest.mark.parametrize(
    ("text", "units", "cause"),
    [
        ("t,x,y,z\n0,1,2,3\n0.1,1,2,3\n", None, "no unit"),
        (TEXTS["motive"], "m", "'Millimeters', but --units says m"),
        (TEXTS["motive"].replace("Millimeters", "Inches"), None, "inches"),
        (TEXTS["motive"].replace("Millimeters", "Meters"), None, "from the origin"),
        (TEXTS["motive"].replace("1.23", "2.0"), None, "format 2"),
        ("t,x (m),y (mm),z (m)\n0,1,2,3\n", None, "different units"),
        ("t,x,y,z\n0,1,2,3\n10,1,2,3\n", "m", "unit of time"),
        ("t,x,y,z\n0.1,1,2,3\n0.1,1,2,3\n", "m", "must rise"),
        ("t,x,y,z\n0,1,2,3\n#VALUE!,1,2,3\n", "m", "line 3 holds '#VALUE!'"),
        ("t,x,y,z\n0,0,1,5,2,5,3,5\n", "m", "decimals are commas"),
        ('t,x,y,z\n0.1,"1,234",2,3\n0.2,1,2,3\n', "mm", "thousands"),
        ("t;x;y;z\n0,1;1.234;2;3\n0,2;1;2;3\n", "mm", "thousands"),
    ],
    ids=range(12),
)
def test_a_doubtful_recording_is_refused_with_its_cause(read, text, units, cause):
    with pytest.raises(InputError, match=f"séance 2.csv: .*{cause}"):
        read(text, units)


@given(
    st.lists(st.tuples(*[st.floats(-9999, 9999)] * 3), min_size=2, max_size=6), st.sampled_from(list(TABLES_SAVED_AS))
)
def test_any_numbers_survive_any_way_of_saving(read, points, saved):
    text = "t,x,y,z\n" + samples.lines(([at / 8, *point] for at, point in enumerate(points)), ",")
    read_back = read(TABLES_SAVED_AS[saved](text), "mm").track(None).positions
    assert np.nan_to_num(read_back) * 1000 == pytest.approx(np.array(points))


@pytest.mark.parametrize("form", [*TEXTS, "c3d"])
@given(st.data())
def test_a_damaged_recording_is_refused_or_still_sound(read, form, data):
    with contextlib.suppress(InputError):
        recording = read(data.draw(samples.damaged(c3d("intel", True) if form == "c3d" else TEXTS[form].encode())))
        assert (np.diff(recording.times) > 0).all()
        assert {track.positions.shape for track in recording.tracks.values()} == {(len(recording.times), 3)}
