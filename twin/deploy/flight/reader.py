"""Read a recording back, as far as it goes."""

import base64
import io
import json
import struct
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from google.protobuf.message import DecodeError
from mcap.exceptions import McapError
from mcap.records import Attachment, Channel, McapRecord, Message, Metadata, Schema
from mcap.stream_reader import MAGIC_SIZE, StreamReader
from zstandard import ZstdError

from twin.deploy.flight.scribe import ATTACHMENT, METADATA
from twin.deploy.flight.start import FORMAT, Start, unpack_start
from twin.deploy.flight.topics import DECISION, FRAME, HEAD, RELAY, WATCH, enter
from twin.deploy.flight.wire import Message as Fields
from twin.deploy.flight.wire import decoder_of
from twin.deploy.tick import Tick
from twin.devices import Receipt, Result
from twin.errors import InputError

_RECORD = struct.Struct("<BQ")  # MCAP's own header of a record: its kind and its size
_DAMAGE = (
    McapError,
    DecodeError,
    ZstdError,
    struct.error,
    zipfile.BadZipFile,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
)


@dataclass(frozen=True, eq=False)
class Flight:
    """One sitting's recording."""

    start: Start
    ticks: list[Tick]


def read_flight(path: Path) -> Flight:
    start = None
    schemas: dict[int, Schema] = {}
    channels: dict[int, tuple[str, Callable[[bytes], Fields] | None]] = {}
    ticks = [Tick()]
    try:
        for record in _whole_records(path.read_bytes()):
            if isinstance(record, Metadata) and record.name == METADATA:
                _check_format(path, int(record.metadata["format"]))
            elif isinstance(record, Attachment) and record.name == ATTACHMENT:
                start = unpack_start(record.data)
            elif isinstance(record, Schema):
                schemas[record.id] = record
            elif isinstance(record, Channel):
                channels[record.id] = record.topic, decoder_of(record, schemas[record.schema_id])
            elif isinstance(record, Message) and start:
                topic, parse = channels[record.channel_id]
                fields = parse(record.data) if parse else _upgrade(topic, json.loads(record.data), len(ticks))
                enter(ticks[-1], topic, fields)
                if topic == DECISION:
                    _move_receipts(fields, ticks[-1])
                    ticks.append(Tick())
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except _DAMAGE as error:
        raise InputError(f"{path}: is damaged after {len(ticks) - 1} ticks ({error}). Copy it again.") from error
    if start is None:
        raise InputError(f"{path}: is no recording of `twin deploy`, or ends before its first tick.")
    return Flight(start, ticks[:-1])


def _upgrade(topic: str, message: Fields, ticks: int) -> Fields:
    """Format 1 was JSON. It kept what the tracker found in each frame, and not the estimate that came of it."""
    if "data" in message:
        return message | {"data": base64.b64decode(message["data"])}
    lacking: dict[str, Fields] = {
        FRAME: {"exposed": message.get("time"), "arrived": message.get("time"), "motions": ticks, "frozen": False},
        HEAD: {"shift": 0, "slips": [message.get("slip")], "latency": 0, "measured": [], "dead_time": 0, "lag": 0},
        WATCH: {"opening": False, "stirs": False},
        DECISION: {"busy": 0.0, "answers": 0, "disk_wait": 0.0, "unstored": False, "windows": []},
        RELAY: {"receipts": []},
    }
    return {"speed_limit": None} | lacking.get(topic, {}) | message


def _move_receipts(decision: Fields, tick: Tick) -> None:
    """Format 1 kept them with the decision, and knew only whether the trigger had closed."""
    if tick.laser and (told := decision.get("receipts")):
        receipts = (Receipt(one["number"], Result.TRIGGERED if one["fired"] else Result.DROPPED) for one in told)
        tick.laser = tick.laser._replace(receipts=tuple(receipts))


def _check_format(path: Path, version: int) -> None:
    if version > FORMAT:
        raise InputError(f"{path}: is format {version}, and this version reads up to {FORMAT}. Upgrade twin.")


def _whole_records(content: bytes) -> Iterator[McapRecord]:
    """All but a last one that is torn. The library cannot tell that from damage, so it is not given it."""
    end = MAGIC_SIZE
    while end + _RECORD.size <= len(content):
        following = end + _RECORD.size + _RECORD.unpack_from(content, end)[1]
        if following > len(content):
            break
        end = following
    is_finished = content[end:] == content[:MAGIC_SIZE]
    file = io.BytesIO(content if is_finished else content[:end])
    try:
        yield from StreamReader(file, validate_crcs=True).records
    except (McapError, struct.error):
        has_magic_at_end = len(content) > MAGIC_SIZE and content.endswith(content[:MAGIC_SIZE])
        if has_magic_at_end or file.tell() < min(end, len(content)):
            raise
