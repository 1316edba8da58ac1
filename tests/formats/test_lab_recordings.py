"""Recordings as Vicon, Qualisys, ROS and UR's programs save them, and tables whose columns a user names."""

import contextlib
import re
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats import lab_samples as lab
from tests.formats import samples
from tests.formats.samples import TABLES_SAVED_AS
from twin.errors import InputError
from twin.formats.recordings import TableLayout, read_recording

# Each text, the name of its track, and whether that has an orientation.
EXPORTS = {
    "workstation": (lab.workstation(), "Pièce", False),
    "nexus": (lab.nexus(), "Pièce", True),
    "tracker": (lab.tracker(), "Pièce", True),
    "qualisys": (lab.qualisys(), "Pièce", False),
    "qualisys 6D": (lab.qualisys(bodies=True), "Pièce", True),
    "tum": (lab.tum(), None, True),
    "rostopic": (lab.rostopic(), None, True),
    "rtde": (lab.rtde(), None, True),
    "table": (lab.quaternion_table(), None, True),
}
OWN_TABLE = "Stamp,Force,Tip X [mm],Tip Y [mm],Tip Z [mm],a,b,c\n" + samples.lines(
    ([20 * frame, 0.5, *lab.MILLIMETRES[frame], *lab.TURN.as_rotvec()] for frame in lab.FRAMES), ","
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("prises") / "take.csv"

    def written_and_read(content, units=None, columns=None, rate=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, units, TableLayout.parse(columns, rate))

    return written_and_read


def assert_is_the_motion(recording, name=None, turned=True):
    track = recording.track(name)
    assert recording.rate == pytest.approx(lab.RATE, rel=1e-4)
    assert recording.times == pytest.approx(np.arange(4) / lab.RATE, abs=1e-6)
    assert track.positions == pytest.approx(np.array(lab.METRES))
    assert (track.rotations is not None) == turned
    if turned:
        assert track.rotations[-1] == pytest.approx(lab.TURN.as_matrix(), abs=1e-6)


@pytest.mark.parametrize("saved", TABLES_SAVED_AS)
@pytest.mark.parametrize("form", EXPORTS)
def test_an_export_reads_alike_however_it_was_saved(read, form, saved):
    text, name, turned = EXPORTS[form]
    header, _, body = text.partition("\n")
    raw = TABLES_SAVED_AS[saved](text)
    if form == "rostopic" and saved in (
        "european",
        "quoted decimal commas",
    ):  # the dots of its headings are no decimals
        raw = header.replace(",", ";" if saved == "european" else ",").encode() + b"\n" + TABLES_SAVED_AS[saved](body)
    assert_is_the_motion(read(raw), name, turned)


@pytest.mark.parametrize("times", [True, False])
@pytest.mark.parametrize("headings", [True, False])
@pytest.mark.parametrize(("bodies", "types"), [(False, False), (False, True), (True, False)])
def test_qualisys_is_read_with_any_of_its_export_options(read, bodies, types, headings, times):
    recording = read(lab.qualisys(bodies, headings, times, types).replace(",", "\t"))
    assert_is_the_motion(recording, "Pièce", bodies)
    assert np.isnan(recording.track("Lost").positions).all()


@pytest.mark.parametrize("header", ["", "# ground truth\n# timestamp tx ty tz qx qy qz qw\n"])
def test_tum_is_read_with_or_without_its_comments(read, header):
    assert_is_the_motion(read(header + lab.tum().replace(",", " ")))


def test_vicon_keeps_its_gaps_and_names_what_it_leaves_out(read):
    recording = read(lab.nexus())
    assert np.isnan(recording.track("Tip").positions[:, 0]).tolist() == [False, True, False, False]
    assert "'Devices'" in " ".join(recording.notes)
    assert "'LHipAngles'" in " ".join(read(lab.workstation()).notes)


def test_a_topic_with_no_stamps_is_timed_by_arrival(read):
    recording = read(lab.rostopic(stamped=False))
    assert_is_the_motion(recording)
    assert "no stamps" in recording.notes[0]


def test_late_and_repeated_messages_are_put_right_and_counted(read):
    first, second, third, fourth = lab.tum().splitlines(keepends=True)
    recording = read(first + third + second + fourth + fourth)
    assert_is_the_motion(recording)
    assert "1 frames of 'tool' came late" in recording.notes[1]
    assert "1 frames of 'tool' repeat" in recording.notes[2]


def test_the_transforms_of_a_tf_table_are_told_apart_and_chained(read):
    fields = ["header.seq", "header.stamp", "header.frame_id", "child_frame_id"]
    fields += [f"transform.translation.{axis}" for axis in "xyz"] + [f"transform.rotation.{axis}" for axis in "xyzw"]
    rows = [["%time", *(f"field.transforms0.{field}" for field in fields)]]
    for at in lab.FRAMES:
        stamp = lab.nanoseconds(at)
        wrist = [0, stamp, "/base", "wrist", *(lab.METRES[at] - lab.TURN.apply([0, 0, 0.1])), *lab.QUATERNION]
        tip = [0, stamp, "wrist", "tip", 0, 0, 0.1, 0, 0, 0, 1]
        rows += [[stamp, *wrist], [stamp, *tip]] if at % 2 == 0 else [[stamp, *tip, *wrist]]
    assert_is_the_motion(read(samples.lines(rows, ",")), "tip")


def test_one_real_take_has_the_same_path_in_each_layout(shared):
    names = ("vicon_nexus.csv", "qualisys.tsv", "tum.txt", "rostopic.csv")
    paths = [read_recording(shared / "data/mocap" / name).track(None).positions[:900] for name in names]
    assert paths[0][0] == pytest.approx([-0.470310, 0.160785, 0.589111])
    assert np.ptp(paths, axis=0).max() < 6e-5  # TUM's is rounded to 0.1 mm


@pytest.mark.parametrize(
    ("columns", "rate"),
    [
        ("t_ms=Stamp,x=Tip X,y=tip y,z=Tip Z [mm],rx=a,ry=b,rz=c", None),
        ("t_ms=1,x=3,y=4,z=5,rx=6,ry=7,rz=8", None),
        ("x=Tip X, y=4, z=5, rx=6, ry=7, rz=8", 50),
        ("frame=1,x=3,y=4,z=5,rx=6,ry=7,rz=8", 1000),
    ],
)
def test_any_table_is_read_once_its_columns_are_named(read, columns, rate):
    recording = read(OWN_TABLE, None, columns, rate)
    assert recording.times == pytest.approx(np.arange(4) / lab.RATE)
    assert recording.track(None).positions == pytest.approx(np.array(lab.METRES))
    assert recording.track(None).rotations[0] == pytest.approx(lab.TURN.as_matrix())


@pytest.mark.parametrize("header", ["", "x,y,z\n"])
def test_a_table_of_positions_alone_needs_only_its_rate(read, header):
    assert_is_the_motion(read(header + samples.lines(lab.MILLIMETRES, ","), "mm", rate=50), turned=False)


@pytest.mark.parametrize(
    ("text", "how", "cause"),
    [
        (
            OWN_TABLE.replace("Tip Z", "Height"),
            {},
            "'Stamp', 'Force'.*--columns t=1,x=2,y=3,z=4.*--rate 100.*--skill skill.json",
        ),
        (OWN_TABLE, {"columns": "x=3,y=4,z=5"}, "no column of time.*--rate"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4,z=5", "rate": 50}, "Leave --rate out"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4,z=5"}, "unit of time"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4,z=Height"}, "no row with all the columns.*'Force'"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4,z=99"}, "no row with all the columns"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4,z=4"}, "two roles"),
        (OWN_TABLE.replace("Force", "a"), {"columns": "t=a,x=3,y=4,z=5"}, "several columns headed 'a'"),
        (OWN_TABLE, {"columns": "1,3,4,5"}, "not ROLE=COLUMN"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4"}, "all needed"),
        (OWN_TABLE, {"columns": "t=1,x=3,y=4,z=5,qx=6"}, "all of qx"),
        (OWN_TABLE, {"rate": 0}, "--rate: has 0 frames"),
        (lab.nexus(), {"rate": 50}, "its own tracks and times"),
        (lab.nexus(), {"units": "m"}, "'mm', but --units says m"),
        (lab.nexus().partition("Segments")[0], {}, "no positions under Trajectories"),
        (lab.tracker().replace("\n2,0,", "\n1,1,"), {}, "sub-frames"),
        (lab.qualisys().replace("3D", "2D"), {}, "Export 3D or 6D"),
        (lab.qualisys().replace("NAMES,Lost", "NAMES"), {}, "do not match the names"),
        (lab.rtde().replace("TCP_pose", "q"), {}, "without the six columns of actual_TCP_pose"),
        (lab.rtde().replace("timestamp", "other"), {}, "no timestamp.*--rate"),
        (lab.rostopic().replace("position", "force"), {}, "topic with no position"),
        (lab.tum() * 2, {}, "goes back by"),
        ("# t px0 py0 pz0 qw qx qy qz\n" + lab.tum(), {}, "Name its columns"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_is_refused_with_its_remedy(read, text, how, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **how)


@pytest.mark.parametrize("form", [*EXPORTS, "named"])
@settings(max_examples=40)
@given(st.data())
def test_a_damaged_export_is_refused_or_still_sound(read, form, data):
    text, columns = (OWN_TABLE, "t_ms=1,x=3,y=4,z=5") if form == "named" else (EXPORTS[form][0], None)
    with contextlib.suppress(InputError):
        recording = read(data.draw(samples.damaged(text.encode())), columns=columns)
        assert (np.diff(recording.times) > 0).all()
        assert {track.positions.shape for track in recording.tracks.values()} == {(len(recording.times), 3)}


@pytest.mark.parametrize("times", [True, False])
@pytest.mark.parametrize("bodies", [True, False])
def test_one_set_of_qualisys_headings_may_stand_for_all_tracks(read, bodies, times):
    text = re.sub(r",Pièce X.*", "", lab.qualisys(bodies, times=times)).replace("Lost ", " ")
    assert_is_the_motion(read(text.replace(",", "\t")), "Pièce", turned=bodies)


@pytest.mark.parametrize(
    "form", ["{} ({})", "{}[{}]", "{} ({}) [mm]", "{} {} (mm)", "{}_{}", "{}.{}", "{}:{}", "{}_pos_{}", "{}_{}_mm"]
)
@pytest.mark.parametrize("axes", ["xyz", "XYZ"])
def test_headings_may_name_a_track_and_its_axis(read, form, axes):
    headings = [form.format(name, axis) for name in ("Base 1", "Force", "Tip") for axis in axes]
    headings += [f"Tip (q{axis})" for axis in "xyzw"]
    rows = ([at / lab.RATE, 70, 80, 90, 1, 2, 3, *lab.MILLIMETRES[at], *lab.QUATERNION] for at in lab.FRAMES)
    recording = read(samples.lines([["Time", *headings], *rows], ";"), "mm")
    assert list(recording.tracks) == ["Base 1", "Tip"]
    assert_is_the_motion(recording, "Tip")
    assert recording.track("Base 1").positions[0] == pytest.approx([0.07, 0.08, 0.09])


def test_a_spoilt_first_cell_does_not_make_a_qualisys_frame_a_header(read):
    text = lab.qualisys(times=False).replace("\n0.0,", "\nabout 0,", 1)
    with pytest.raises(InputError, match="'about 0'"):
        read(text)


def test_an_axis_in_brackets_is_no_unit_to_the_option_columns(read):
    recording = read("A (x),A (y),A (z)\n1,2,3\n4,5,6\n", "m", "x=A (z),y=a (y),z=1", 10)
    assert recording.track(None).positions.tolist() == [[3, 2, 1], [6, 5, 4]]


def long_c3d(frames, last):
    """One marker at 500 Hz, whose x in mm counts the frames, under a header that says the `last` is another."""
    header = b"\2\x50" + struct.pack("<5Hf2Hf", 1, 0, 1, last, 0, -1, 3, 0, 500)
    body = np.column_stack([np.arange(frames) + 100, np.zeros((frames, 3))]).astype("<f4").tobytes()
    return header.ljust(512, b"\0") + b"\1\x50\1\x54".ljust(512, b"\0") + body + bytes(-len(body) % 512)


@pytest.mark.parametrize(("frames", "last"), [(70_000, 65_535), (70_000, 4_464), (65_536, 0), (65_535, 65_535)])
def test_a_c3d_too_long_for_its_header_is_read_to_its_end(read, frames, last):
    recording = read(long_c3d(frames, last), "mm")
    assert (len(recording.times), recording.notes) == (frames, ())
    assert recording.track(None).positions[-1, 0] == pytest.approx((frames + 99) / 1000)


def test_a_c3d_with_more_than_its_header_promises_says_so(read):
    recording = read(long_c3d(900, 500), "mm")
    assert len(recording.times) == 500
    assert "More data follows" in recording.notes[0]
