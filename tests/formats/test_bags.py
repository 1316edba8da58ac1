"""Poses in ROS bags, which rosbags writes here."""

import contextlib
import importlib.util
import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats import lab_samples as lab
from tests.formats import samples
from twin.errors import InputError
from twin.formats.recordings import read_recording
from twin.workflows.inspect import inspect

TIP = np.array([0, 0, 0.1])


class Messages:
    """Builds the messages of one version of ROS."""

    def __init__(self, version):
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        self.store = get_typestore(Stores.ROS1_NOETIC if version == 1 else Stores.ROS2_HUMBLE)
        self._counted = [0] if version == 1 else []
        if "tf2_msgs/msg/TFMessage" not in self.store.types:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))

    def __call__(self, kind, *values):
        package, _, name = kind.rpartition("/")
        return self.store.types[f"{package or 'geometry_msgs'}/msg/{name}"](*values)

    def header(self, frame, at):
        stamp = self("builtin_interfaces/Time", *divmod(lab.nanoseconds(at), 10**9))
        return self("std_msgs/Header", *self._counted, stamp, frame)

    def link(self, parent, child, at, shift, quaternion):
        transform = self("Transform", self("Vector3", *shift), self("Quaternion", *quaternion))
        return self("tf2_msgs/TFMessage", [self("TransformStamped", self.header(parent, at), child, transform)])

    def of_the_motion(self):
        """(topic, frame, message), with the motion on /pose and /odom, and as the frame `tip` of /tf."""
        yield "/tf_static", 0, self.link("wrist", "tip", -500, TIP, [0, 0, 0, 1])
        for at in lab.FRAMES:
            pose = self("Pose", self("Point", *lab.METRES[at]), self("Quaternion", *lab.QUATERNION))
            uncertain = self("PoseWithCovariance", pose, np.zeros(36))
            yield "/pose", at, self("PoseStamped", self.header("base", at), pose)
            yield "/odom", at, self("PoseWithCovarianceStamped", self.header("base", at), uncertain)
            yield "/point", at, self("PointStamped", self.header("base", at), pose.position)
            yield "/tf", at, self.link("base", "wrist", at, lab.METRES[at] - lab.TURN.apply(TIP), lab.QUATERNION)
            yield "/chatter", at, self("std_msgs/String", "hello")


@pytest.fixture(scope="module")
def write_bag(require, tmp_path_factory):
    """write_bag(form, topics=None, compressed=None): the path of a new bag of the motion."""
    require(importlib.util.find_spec("rosbags"), "the extra `ros`")
    from rosbags import rosbag1, rosbag2

    def write(form, topics=None, compressed=None):
        path = tmp_path_factory.mktemp("bags") / ("take.bag" if form == "bag" else "take")
        messages = Messages(1 if form == "bag" else 2)
        plugin = rosbag2.StoragePlugin.MCAP if form == "mcap" else rosbag2.StoragePlugin.SQLITE3
        writer = rosbag1.Writer(path) if form == "bag" else rosbag2.Writer(path, version=9, storage_plugin=plugin)
        if compressed:
            writer.set_compression(rosbag2.CompressionMode[compressed], rosbag2.CompressionFormat.ZSTD)
        serialise = messages.store.serialize_ros1 if form == "bag" else messages.store.serialize_cdr
        connections = {}
        with writer:
            for topic, at, message in messages.of_the_motion():
                if topics and topic not in topics:
                    continue
                if topic not in connections:
                    connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=messages.store)
                arrival = lab.nanoseconds(at) + 3_000_000 * (at % 2)
                writer.write(connections[topic], arrival, serialise(message, message.__msgtype__))
        return path

    return write


@pytest.mark.parametrize("form", ["bag", "db3", "mcap"])
def test_each_kind_of_pose_in_each_kind_of_bag_is_a_track(write_bag, form):
    path = write_bag(form)
    for given_as in [path, *path.glob(f"*.{form}")]:
        assert inspect(given_as).facts["frames"] == 4
    recording = read_recording(path)
    assert recording.times == pytest.approx(np.arange(4) / lab.RATE, abs=1e-6)
    for name in ("/pose", "/odom", "/point", "tip"):
        assert recording.track(name).positions == pytest.approx(np.array(lab.METRES))
    for name in ("/pose", "/odom", "tip"):
        assert recording.track(name).rotations[2] == pytest.approx(lab.TURN.as_matrix(), abs=1e-6)
    assert recording.track("/point").rotations is None
    assert "'/chatter'" in recording.notes[0]


@pytest.mark.parametrize("compressed", [None, "MESSAGE", "FILE"])
@pytest.mark.parametrize("form", ["db3", "mcap"])
def test_a_bag_is_read_whatever_became_of_its_metadata(write_bag, form, compressed):
    folder = write_bag(form, ["/pose"], compressed)
    metadata = folder / "metadata.yaml"
    (file,) = folder.glob("take*")
    whole = metadata.read_text()
    for text in (whole, re.sub("storage_identifier: .*", "storage_identifier: ''", whole), whole[:99], "", None):
        metadata.unlink() if text is None else metadata.write_text(text)
        assert read_recording(folder).track(None).positions == pytest.approx(np.array(lab.METRES))
    assert inspect(file).facts["frames"] == inspect(folder).facts["frames"] == 4


def test_a_split_bag_is_read_whole_or_refused(write_bag):
    folder = write_bag("db3", ["/pose"])
    metadata = folder / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("  - take.db3", "  - take.db3\n  - take_1.db3"))
    with pytest.raises(InputError, match=r"lacks some of its files.*take_1"):
        read_recording(folder)
    (write_bag("db3", ["/point"]) / "take.db3").rename(folder / "take_1.db3")
    assert list(read_recording(folder).tracks) == ["/pose", "/point"]


def test_a_bag_with_no_pose_lists_its_topics(write_bag):
    with pytest.raises(InputError, match=r"no topic of poses.*'/chatter'"):
        read_recording(write_bag("bag", ["/chatter"]))


def test_a_bag_says_which_extra_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    (tmp_path / "a.bag").write_bytes(b"#ROSBAG V2.0\n")
    with pytest.raises(InputError, match="extra `ros`"):
        read_recording(tmp_path / "a.bag")


def test_a_damaged_bag_is_refused_or_still_sound(write_bag):
    path = write_bag("bag", ["/pose"])
    whole = path.read_bytes()

    @settings(max_examples=15)
    @given(st.data())
    def check(data):
        path.write_bytes(whole[:4200] + data.draw(samples.damaged(whole[4200:])))
        with contextlib.suppress(InputError):
            assert (np.diff(read_recording(path).times) > 0).all()

    check()
