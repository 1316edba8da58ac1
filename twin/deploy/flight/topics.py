"""A tick as JSON messages, and back. Times inside a message are seconds on the controller's own clock."""

import base64
import json
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.control.tick import News, Receipt, Tick
from twin.devices import ArmState, DepthFrame, LaserState, Lens
from twin.perception.head.tracking import Sighting
from twin.perception.person.steady_difference import SteadyDifference
from twin.perception.person.watch import Watched

Message = dict[str, Any]

ARM = "/arm"
FRAME = "/camera/frame"
DEPTH = "/camera/depth"
COLOUR = "/camera/colour"
HEAD = "/head"
WATCH = "/watch"
RELAY = "/relay"
DECISION = "/decision"  # the last of each tick's messages

_NUMBER = {"type": "number"}
_INTEGER = {"type": "integer"}
_FLAG = {"type": "boolean"}
_TEXT = {"type": "string"}
_NUMBERS = {"type": "array", "items": _NUMBER}


def _object(**properties: Any) -> Message:
    return {"type": "object", "properties": properties}


_IMAGE = (
    "foxglove.RawImage",
    _object(
        timestamp=_object(sec=_INTEGER, nsec=_INTEGER),
        frame_id=_TEXT,
        width=_INTEGER,
        height=_INTEGER,
        encoding=_TEXT,
        step=_INTEGER,
        data=_TEXT | {"contentEncoding": "base64"},
    ),
)

# By topic: the name and the JSON Schema of its messages. Viewers know an image by its schema's name.
SCHEMAS = {
    ARM: ("twin.Arm", _object(time=_NUMBER, joints=_NUMBERS, speeds=_NUMBERS, stopped=_FLAG, scaling=_NUMBER)),
    FRAME: ("twin.Frame", _object(time=_NUMBER, lens=_NUMBERS, checksum=_INTEGER)),
    DEPTH: _IMAGE,
    COLOUR: _IMAGE,
    HEAD: ("twin.Head", _object(time=_NUMBER, base_from_scan=_NUMBERS, doubt=_TEXT, slip=_NUMBER, covariance=_NUMBERS)),
    WATCH: (
        "twin.Watch",
        _object(
            eyewear=_TEXT,
            skin=_TEXT,
            opening=_FLAG,
            stirs=_FLAG,
            scan_from_head=_NUMBERS,
            centres=_NUMBERS,
            moves=_NUMBERS,
        ),
    ),
    RELAY: ("twin.Relay", _object(connected=_FLAG, stuck=_FLAG, ready=_FLAG)),
    DECISION: (
        "twin.Decision",
        _object(
            clock=_NUMBERS,
            halt=_TEXT,
            receipts={"type": "array", "items": _object(number=_INTEGER, fired=_FLAG)},
            inspected=_TEXT,
            state=_TEXT,
            reason=_TEXT,
            enabled=_FLAG,
            fired=_FLAG,
            target=_NUMBERS,
        ),
    ),
}


def messages_of(tick: Tick, nanoseconds: int, with_image: bool) -> Iterator[tuple[str, Message]]:
    """Each with its topic. `nanoseconds` is the tick's Unix time."""
    for reading in tick.readings:
        yield ARM, reading._asdict() | {"joints": reading.joints.tolist(), "speeds": reading.speeds.tolist()}
    if frame := tick.frame:
        pixels = frame.depth.astype("<f4").tobytes()
        checksum = zlib.crc32(pixels) + 1 if frame.depth.any() else 0
        yield FRAME, {"time": frame.time, "lens": list(frame.lens), "checksum": checksum}
        if with_image:
            yield DEPTH, _image(pixels, "32FC1", frame.lens, nanoseconds)
        if with_image and frame.colours:
            yield COLOUR, _image(frame.colours().tobytes(), "rgb8", frame.lens, nanoseconds)
    if seen := tick.sighting:
        pose = {"base_from_scan": _flat(seen.base_from_scan), "covariance": _flat(seen.covariance)}
        yield HEAD, {"time": seen.time, "doubt": seen.doubt or "", "slip": seen.slip} | pose
    if watched := tick.watched:
        difference = (
            {name: _flat(array) for name, array in vars(watched.difference).items()} if watched.difference else {}
        )
        wrong = {"eyewear": watched.eyewear or "", "skin": watched.skin or ""}
        yield WATCH, wrong | {"opening": watched.opening, "stirs": watched.stirs} | difference
    if tick.laser:
        yield RELAY, tick.laser._asdict()
    receipts = [receipt._asdict() for receipt in tick.news.receipts]
    read = {"clock": tick.clock, "halt": tick.news.halt or "", "receipts": receipts, "inspected": tick.inspected or ""}
    decided = {"state": tick.state, "reason": tick.reason, "enabled": tick.enabled, "fired": tick.fired}
    yield DECISION, read | decided | {"target": _flat(tick.target)}


def enter(tick: Tick, topic: str, message: Message) -> None:
    """Add a message to the tick that is being read back."""
    if topic == ARM:
        joints = _array(message["joints"], 6)
        speeds = _array(message["speeds"], 6)
        scaling = _number(message["scaling"])
        tick.readings.append(ArmState(_number(message["time"]), joints, speeds, message["stopped"], scaling))
    elif topic == FRAME:
        # Until its image comes, one pixel stands for the frame: enough to tell a repeated one, or an empty one.
        tick.frame = DepthFrame(_number(message["time"]), _array([message["checksum"]], 1, 1), Lens(*message["lens"]))
    elif topic == DEPTH and tick.frame:
        depth = np.frombuffer(base64.b64decode(message["data"]), "<f4").reshape(message["height"], message["width"])
        tick.frame = DepthFrame(tick.frame.time, depth.astype(float), tick.frame.lens)
    elif topic == COLOUR and tick.frame:
        colours = np.frombuffer(base64.b64decode(message["data"]), np.uint8).reshape(*tick.frame.depth.shape, 3)
        tick.frame = tick.frame.with_colours(colours)
    elif topic == WATCH:
        flags = {name: message.get(name, False) for name in ("opening", "stirs")}
        tick.watched = Watched(message["eyewear"] or None, message["skin"] or None, _difference(message), **flags)
    elif topic == HEAD:
        tick.sighting = Sighting(
            _number(message["time"]),
            _array(message["base_from_scan"], 4, 4),
            message["doubt"] or None,
            _number(message["slip"]),
            _array(message["covariance"], 6, 6) if message["covariance"] else None,
        )
    elif topic == RELAY:
        tick.laser = LaserState(message["connected"], message["stuck"], message["ready"])
    elif topic == DECISION:
        tick.clock = [_number(time) for time in message["clock"]]
        tick.news = News(message["halt"] or None, tuple(Receipt(**receipt) for receipt in message["receipts"]))
        tick.inspected = message.get("inspected") or None
        tick.state = message["state"]
        tick.reason = message["reason"]
        tick.enabled = message["enabled"]
        tick.fired = message["fired"]
        tick.target = _array(message["target"], 6) if message["target"] else None


def encoded(message: Message) -> bytes:
    """JSON has no NaN and no infinity, so they become null, which is read back as NaN."""
    try:
        return json.dumps(message, allow_nan=False, default=_plain).encode()
    except ValueError:
        return encoded(json.loads(json.dumps(message, default=_plain), parse_constant=lambda name: None))


def _plain(value: np.generic) -> object:
    return value.item()


def _difference(message: Message) -> SteadyDifference | None:
    if "moves" not in message:
        return None
    centres, moves = (_array(message[name], -1, 3) for name in ("centres", "moves"))
    return SteadyDifference(_array(message["scan_from_head"], 4, 4), centres, moves)


def _image(pixels: bytes, encoding: str, lens: Lens, nanoseconds: int) -> Message:
    seconds, rest = divmod(nanoseconds, 10**9)
    return {
        "timestamp": {"sec": seconds, "nsec": rest},
        "frame_id": "camera",
        "width": lens.width,
        "height": lens.height,
        "encoding": encoding,
        "step": len(pixels) // lens.height,
        "data": base64.b64encode(pixels).decode(),
    }


def _flat(array: Floats | None) -> list[float]:
    return [] if array is None else list(array.ravel().tolist())


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _array(values: list[float | None], *shape: int) -> Floats:
    return np.array(values, float).reshape(shape)
