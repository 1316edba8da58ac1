"""A tick as JSON messages, and back. Times inside a message are seconds on the controller's own clock."""

import base64
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.deploy.tick import News, Tick
from twin.devices import ArmState, DepthFrame, LaserState, Lens, Receipt, Result, Window
from twin.perception.arm_response import Response
from twin.perception.estimate import Estimate
from twin.perception.head.tracking import Sighting
from twin.perception.person.heights import Heights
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

_PLAIN = ("clock", "answers", "disk_wait", "unstored", "state", "reason", "enabled", "fired")  # fields of a tick
_NUMBER = {"type": "number"}
_INTEGER = {"type": "integer"}
_FLAG = {"type": "boolean"}
_TEXT = {"type": "string"}
_BYTES = _TEXT | {"contentEncoding": "base64"}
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
        data=_BYTES,
    ),
)

# By topic: the name and the JSON Schema of its messages. Viewers know an image by its schema's name.
SCHEMAS = {
    ARM: ("twin.Arm", _object(time=_NUMBER, joints=_NUMBERS, speeds=_NUMBERS, stopped=_FLAG, scaling=_NUMBER)),
    FRAME: (
        "twin.Frame",
        _object(time=_NUMBER, lens=_NUMBERS, exposed=_NUMBER, arrived=_NUMBER, motions=_INTEGER, frozen=_FLAG),
    ),
    DEPTH: _IMAGE,
    COLOUR: _IMAGE,
    HEAD: (
        "twin.Head",
        _object(
            time=_NUMBER,
            base_from_scan=_NUMBERS,
            doubt=_TEXT,
            shift=_NUMBER,
            slips=_NUMBERS,
            latency=_NUMBER,
            dead_time=_NUMBER,
            lag=_NUMBER,
            speed_limit=_NUMBER,
            measured={"type": "object"},
        ),
    ),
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
            heights=_BYTES,
        ),
    ),
    RELAY: (
        "twin.Relay",
        _object(
            connected=_FLAG,
            stuck=_FLAG,
            ready=_FLAG,
            stray=_NUMBER,
            receipts={
                "type": "array",
                "items": _object(number=_INTEGER, result=_TEXT, time=_NUMBER, energy=_NUMBER, delay=_NUMBER),
            },
        ),
    ),
    DECISION: (
        "twin.Decision",
        _object(
            clock=_NUMBERS,
            halt=_TEXT,
            busy=_NUMBER,
            answers=_INTEGER,
            disk_wait=_NUMBER,
            unstored=_FLAG,
            state=_TEXT,
            reason=_TEXT,
            enabled=_FLAG,
            fired=_FLAG,
            windows={"type": "array", "items": _NUMBERS},
            target=_NUMBERS,
        ),
    ),
}


def messages_of(tick: Tick, nanoseconds: int, with_image: bool) -> Iterator[tuple[str, Message]]:
    """Each with its topic. `nanoseconds` is the tick's Unix time."""
    for reading in tick.readings:
        yield ARM, reading._asdict() | {"joints": reading.joints.tolist(), "speeds": reading.speeds.tolist()}
    for estimate in tick.estimates:
        yield from _of_estimate(estimate, nanoseconds, with_image)
    if tick.laser:
        yield RELAY, _known(tick.laser) | {"receipts": [_known(receipt) for receipt in tick.laser.receipts]}
    news = {"halt": tick.news.halt or "", "busy": tick.news.busy, "windows": tick.windows}
    yield DECISION, news | {name: getattr(tick, name) for name in _PLAIN} | {"target": _flat(tick.target)}


def _of_estimate(estimate: Estimate, nanoseconds: int, with_image: bool) -> Iterator[tuple[str, Message]]:
    if frame := estimate.frame:
        of_frame = {name: getattr(estimate, name) for name in ("exposed", "arrived", "motions", "frozen")}
        yield FRAME, {"time": frame.time, "lens": list(frame.lens)} | of_frame
        if with_image:
            yield DEPTH, _image(frame.depth.astype("<f4").tobytes(), "32FC1", frame.lens, nanoseconds)
        if with_image and frame.colours:
            yield COLOUR, _image(frame.colours().tobytes(), "rgb8", frame.lens, nanoseconds)
    seen = estimate.sighting
    head = {"time": seen.time, "base_from_scan": _flat(seen.base_from_scan), "doubt": estimate.doubt or ""}
    of_head = {name: getattr(estimate, name) for name in ("shift", "slips", "latency", "measured")}
    yield HEAD, head | of_head | estimate.response._asdict()
    watched = estimate.watched
    found: Message = {"eyewear": watched.eyewear or "", "skin": watched.skin or "", "opening": watched.opening}
    if watched.difference:
        found |= {name: _flat(array) for name, array in vars(watched.difference).items()}
    if estimate.heights:
        found["heights"] = base64.b64encode(estimate.heights.rows.astype("<f4").tobytes()).decode()
    yield WATCH, found | {"stirs": watched.stirs}


def enter(tick: Tick, topic: str, message: Message) -> None:
    """Add a message to the tick that is being read back. A frame's message begins an estimate."""
    if topic == ARM:
        joints = _array(message["joints"], 6)
        speeds = _array(message["speeds"], 6)
        scaling = _number(message["scaling"])
        tick.readings.append(ArmState(_number(message["time"]), joints, speeds, message["stopped"], scaling))
    elif topic == FRAME:
        frame = DepthFrame(_number(message["time"]), np.empty((0, 0)), Lens(*message["lens"]))
        times = _number(message["exposed"]), _number(message["arrived"])
        unseen = Estimate(*times, Sighting(-math.inf, np.eye(4)), Response(0.0, 0.0), Watched(), {})
        tick.estimates.append(unseen._replace(frame=frame, frozen=message["frozen"], motions=message["motions"]))
    elif topic == RELAY:
        receipts = tuple(Receipt(**one | {"result": Result(one["result"])}) for one in message["receipts"])
        tick.laser = LaserState(
            message["connected"], message["stuck"], message["ready"], message.get("stray"), receipts
        )
    elif topic == DECISION:
        vars(tick).update({name: message[name] for name in _PLAIN})
        tick.clock = [_number(time) for time in message["clock"]]
        tick.news = News(message["halt"] or None, message["busy"])
        tick.windows = [Window(*window) for window in message["windows"]]
        tick.target = _array(message["target"], 6) if message["target"] else None
    else:
        tick.estimates[-1] = _completed(tick.estimates[-1], topic, message)


def _completed(estimate: Estimate, topic: str, message: Message) -> Estimate:
    frame = estimate.frame
    if topic == DEPTH and frame:
        depth = np.frombuffer(base64.b64decode(message["data"]), "<f4").reshape(message["height"], message["width"])
        return estimate._replace(frame=DepthFrame(frame.time, depth.astype(float), frame.lens))
    if topic == COLOUR and frame:
        colours = np.frombuffer(base64.b64decode(message["data"]), np.uint8).reshape(*frame.depth.shape, 3)
        return estimate._replace(frame=frame.with_colours(colours))
    if topic == HEAD:
        time = -math.inf if message["time"] is None else message["time"]
        return estimate._replace(
            sighting=Sighting(time, _array(message["base_from_scan"], 4, 4)),
            response=Response(*(message[name] for name in Response._fields)),
            doubt=message["doubt"] or None,
            slips=tuple(map(_number, message["slips"])),
            shift=_number(message["shift"]),
            latency=_number(message["latency"]),
            measured={name: _number(value) for name, value in message["measured"].items()},
        )
    wrong = message["eyewear"] or None, message["skin"] or None
    rows = np.frombuffer(base64.b64decode(message["heights"]), "<f4").reshape(-1, 5) if "heights" in message else None
    return estimate._replace(
        watched=Watched(*wrong, _difference(message), message["opening"], message["stirs"]),
        heights=None if rows is None else Heights(rows),
    )


def encoded(message: Message) -> bytes:
    """JSON has no NaN and no infinity, so they become null, which is read back as NaN."""
    try:
        return json.dumps(message, allow_nan=False, default=_plain).encode()
    except ValueError:
        return encoded(json.loads(json.dumps(message, default=_plain), parse_constant=lambda name: None))


def _known(fields: LaserState | Receipt) -> Message:
    return {name: value for name, value in fields._asdict().items() if value is not None}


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
