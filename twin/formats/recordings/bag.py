"""Poses in ROS 1 and ROS 2 bags, read with `rosbags`."""

import math
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from twin.errors import InputError
from twin.formats.recordings.recording import Recording
from twin.formats.recordings.ros import PoseLog
from twin.formats.text import ANY_SIZE, listed, read_bytes, read_text
from twin.formats.units import metres_per

_STORAGE = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")  # of ROS 2
_ZSTD = b"\x28\xb5\x2f\xfd"  # begins a compressed message, and no plain one
_CAMERA_TOPICS = b"/device_0/"  # how the topics of a RealSense recording begin
_SEARCHED = 1_000_000  # bytes of a bag's list of topics
_TRANSFORMS = ("TFMessage", "tfMessage")
_POSES = (
    "PoseStamped",
    "Pose",
    "PoseWithCovarianceStamped",
    "PoseWithCovariance",
    "Odometry",
    "TransformStamped",
    "Transform",
    "PointStamped",
    "Point",
)


def is_bag(path: Path) -> bool:
    """A ROS 1 bag, or a ROS 2 bag's folder or one of its files."""
    if path.is_dir():
        return (path / "metadata.yaml").is_file() or bool(_storage_in(path))
    return path.name.lower().endswith((".bag", *_STORAGE))


def _storage_in(folder: Path) -> list[Path]:
    """In the order of their numbers, and without the compressed form of one that has been unpacked."""
    files = [path for path in folder.glob("[!.]*") if path.name.endswith(_STORAGE)]
    return sorted(
        (path for path in files if path.with_suffix("") not in files), key=lambda path: (len(path.name), path)
    )


def _files_of(folder: Path) -> list[Path]:
    """Each file describes itself, so metadata.yaml, which may be absent or wrong, only tells whether one is missing."""
    import yaml

    files = _storage_in(folder)
    promised = []
    with suppress(InputError, yaml.YAMLError, LookupError, TypeError):
        metadata = yaml.safe_load(read_text(folder / "metadata.yaml"))
        promised = [Path(name).name for name in metadata["rosbag2_bagfile_information"]["relative_file_paths"]]
    named = [path for path in files if path.name in promised or f"{path.name}.zstd" in promised]
    if not files or 0 < len(named) < len(promised):
        raise InputError(f"lacks some of its files, {listed(promised) or '.db3 or .mcap'}. Copy the whole bag.")
    return named or files


def is_camera_bag(path: Path) -> bool:
    """Whether a RealSense wrote it. ROS 1 lists the topics where the header's `index_pos` says, and ROS 2 early on."""
    if path.is_dir():
        return False
    start = read_bytes(path, ANY_SIZE, first=_SEARCHED)
    _, _, after_key = start[:4096].partition(b"index_pos=")
    index = int.from_bytes(after_key[:8], "little")
    with path.open("rb") as file:
        file.seek(min(index, path.stat().st_size))
        return _CAMERA_TOPICS in start or _CAMERA_TOPICS in file.read(_SEARCHED)


def read_bag(path: Path, units: str | None) -> Recording:
    """Each topic of poses or points, and each frame of /tf, as a track."""
    if not path.is_dir():
        read_bytes(path, ANY_SIZE, first=64)
    log = PoseLog()
    notes: list[str] = []
    try:
        for topic, kind, arrival, message in _messages(path, notes):
            is_link = kind in _TRANSFORMS
            for part in message.transforms if is_link else [message]:
                _add(log, topic, arrival, part, is_link)
    except InputError:
        raise
    except ImportError as error:
        raise InputError("ROS bags need the extra `ros`. In twin's checkout, run: pip install '.[ros]'") from error
    except Exception as error:  # a damaged bag trips rosbags, its databases and its decompressors in many ways
        raise InputError(
            f"cannot be read as a ROS bag ({error!r:.120}). If its recording was cut off, reindex it with ROS."
        ) from error
    return log.recording(metres_per(None, units or "m"), notes)


def _messages(path: Path, notes: list[str]) -> Iterator[tuple[str, str, float, Any]]:
    """The topic, the type, the seconds of arrival and the content of each message that holds a pose."""
    from rosbags.highlevel import AnyReader  # an extra, and slow to import
    from rosbags.typesys import Stores, get_typestore
    from zstandard import ZstdDecompressor

    types = get_typestore(Stores.ROS2_HUMBLE)  # Bags of Humble and before do not define theirs.
    zstd = ZstdDecompressor()
    has_poses: dict[str, bool] = {}
    for file in _files_of(path) if path.is_dir() else [path]:
        with TemporaryDirectory() as folder, AnyReader([_unpacked(file, folder)], default_typestore=types) as reader:
            wanted = [each for each in reader.connections if _kind(each.msgtype) in (*_POSES, *_TRANSFORMS)]
            has_poses |= {each.topic: each in wanted for each in reader.connections}
            for connection, arrival, raw in reader.messages(connections=wanted) if wanted else ():
                is_compressed = reader.is2 and raw[:4] == _ZSTD
                plain = zstd.decompressobj().decompress(raw) if is_compressed else raw
                message = reader.deserialize(plain, connection.msgtype)
                yield connection.topic, _kind(connection.msgtype), arrival * 1e-9, message
    others = sorted(topic for topic in has_poses if not has_poses[topic])
    if not any(has_poses.values()):
        raise InputError(
            f"has no topic of poses, points, odometry or transforms, only {listed(others) or 'an empty index'}. "
            "Record the tool's pose, or /tf with /tf_static."
        )
    if others:
        notes.append(f"These topics hold no pose, and are left out: {listed(others)}.")


def _unpacked(file: Path, folder: str) -> Path:
    import zstandard

    if file.suffix != ".zstd":
        return file
    with zstandard.open(file, "rb") as packed, (plain := Path(folder, file.stem)).open("wb") as out:
        shutil.copyfileobj(packed, out)
    return plain


def _kind(message_type: str) -> str:
    return message_type.rpartition("/")[2]


def _add(log: PoseLog, topic: str, arrival: float, message: Any, is_link: bool) -> None:
    header = getattr(message, "header", None)
    stamp = header.stamp.sec + 1e-9 * header.stamp.nanosec if header else math.nan
    pose = message
    for wrapper in ("pose", "pose", "transform", "point"):  # odometry has a pose within a pose
        pose = getattr(pose, wrapper, pose)
    position = getattr(pose, "position", None) or getattr(pose, "translation", pose)
    turn = getattr(pose, "orientation", None) or getattr(pose, "rotation", None)
    quaternion = (turn.x, turn.y, turn.z, turn.w) if turn else (math.nan,) * 4
    values = (arrival, stamp, position.x, position.y, position.z, *quaternion)
    name = message.child_frame_id if is_link else topic
    frame = header.frame_id if header else ""
    log.add(name, frame, values, is_link)
