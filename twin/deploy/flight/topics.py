"""A tick as messages, and back. Times inside a message are seconds on the controller's own clock."""

import math
from collections.abc import Iterator

import numpy as np

from twin.arrays import Floats
from twin.deploy.flight.wire import Message, message_type
from twin.deploy.tick import News, Tick
from twin.devices import ArmState, DepthFrame, LaserState, Lens, Receipt, Result, Window
from twin.perception.arm_response import Response
from twin.perception.estimate import Estimate
from twin.perception.head.tracking import Sighting
from twin.perception.heat.estimate import Absorption
from twin.perception.person.heights import Heights
from twin.perception.person.steady_difference import SteadyDifference
from twin.perception.person.watch import Watched

ARM = "/arm"
FRAME = "/camera/frame"
DEPTH = "/camera/depth"
COLOUR = "/camera/colour"
HEAD = "/head"
WATCH = "/watch"
HEAT = "/heat"
RELAY = "/relay"
DECISION = "/decision"  # the last of each tick's messages

_PLAIN = ("clock", "answers", "disk_wait", "unstored", "state", "reason", "enabled", "fired")  # fields of a tick

# The type of each topic's messages, or None for images. A file carries its own copy, so fields may be added anywhere.
TYPES = {
    ARM: message_type("Arm", time=float, joints=[float], speeds=[float], stopped=bool, scaling=float),
    FRAME: message_type("Frame", time=float, lens=[float], exposed=float, arrived=float, motions=int, frozen=bool),
    DEPTH: None,
    COLOUR: None,
    HEAD: message_type(
        "Head",
        time=float,
        base_from_scan=[float],
        doubt=str,
        shift=float,
        slips=[float],
        latency=float,
        dead_time=float,
        lag=float,
        speed_limit=float,
        measured=[{"name": str, "value": float}],
    ),
    WATCH: message_type(
        "Watch",
        eyewear=str,
        skin=str,
        opening=bool,
        stirs=bool,
        scan_from_head=[float],
        centres=[float],
        moves=[float],
        heights=bytes,
    ),
    HEAT: message_type("Heat", confirmed=float, melanin_ratio=float, most=float, gains=bytes),
    RELAY: message_type(
        "Relay",
        connected=bool,
        stuck=bool,
        ready=bool,
        stray=float,
        receipts=[{"number": int, "result": str, "time": float, "energy": float, "delay": float}],
    ),
    DECISION: message_type(
        "Decision",
        clock=[float],
        halt=str,
        busy=float,
        answers=int,
        disk_wait=float,
        unstored=bool,
        state=str,
        reason=str,
        enabled=bool,
        fired=bool,
        windows=[{"start": float, "end": float}],
        target=[float],
    ),
}


def messages_of(tick: Tick, nanoseconds: int, with_image: bool) -> Iterator[tuple[str, Message]]:
    """Each with its topic. `nanoseconds` is the tick's Unix time."""
    for reading in tick.readings:
        yield ARM, reading._asdict()
    for estimate in tick.estimates:
        yield from _of_estimate(estimate, nanoseconds, with_image)
    for absorption in tick.absorptions:
        yield HEAT, absorption._asdict() | {"gains": absorption.gains.astype("<f4").tobytes()}
    if tick.laser:
        yield RELAY, tick.laser._asdict() | {"receipts": [receipt._asdict() for receipt in tick.laser.receipts]}
    news = {"halt": tick.news.halt or "", "busy": tick.news.busy, "windows": [each._asdict() for each in tick.windows]}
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
    of_head = {name: getattr(estimate, name) for name in ("shift", "slips", "latency")}
    measured = [{"name": name, "value": value} for name, value in estimate.measured.items()]
    yield HEAD, head | of_head | {"measured": measured} | estimate.response._asdict()
    watched = estimate.watched
    found: Message = {"eyewear": watched.eyewear or "", "skin": watched.skin or "", "opening": watched.opening}
    if watched.difference:
        found |= {name: _flat(array) for name, array in vars(watched.difference).items()}
    if estimate.heights:
        found["heights"] = estimate.heights.rows.astype("<f4").tobytes()
    yield WATCH, found | {"stirs": watched.stirs}


def enter(tick: Tick, topic: str, message: Message) -> None:
    """Add a message to the tick that is being read back. A frame's message begins an estimate."""
    if topic == ARM:
        joints = _array(message["joints"], 6)
        speeds = _array(message["speeds"], 6)
        scaling = _number(message["scaling"])
        tick.readings.append(ArmState(_number(message["time"]), joints, speeds, message["stopped"], scaling))
    elif topic == FRAME:
        width, height, *pinhole = message["lens"]
        frame = DepthFrame(_number(message["time"]), np.empty((0, 0)), Lens(int(width), int(height), *pinhole))
        times = _number(message["exposed"]), _number(message["arrived"])
        unseen = Estimate(*times, Sighting(-math.inf, np.eye(4)), Response(0.0, 0.0), Watched(), {})
        tick.estimates.append(unseen._replace(frame=frame, frozen=message["frozen"], motions=message["motions"]))
    elif topic == HEAT:
        gains = np.frombuffer(message["gains"], "<f4").astype(float)
        tick.absorptions.append(Absorption(message["confirmed"], message["melanin_ratio"], message["most"], gains))
    elif topic == RELAY:
        receipts = tuple(Receipt(**one | {"result": Result(one["result"])}) for one in message["receipts"])
        tick.laser = LaserState(
            message["connected"], message["stuck"], message["ready"], message.get("stray"), receipts
        )
    elif topic == DECISION:
        vars(tick).update({name: message[name] for name in _PLAIN})
        tick.clock = [_number(time) for time in message["clock"]]
        tick.news = News(message["halt"] or None, message["busy"])
        tick.windows = [Window(**window) for window in message["windows"]]
        tick.target = _array(message["target"], 6) if message["target"] else None
    else:
        tick.estimates[-1] = _completed(tick.estimates[-1], topic, message)


def _completed(estimate: Estimate, topic: str, message: Message) -> Estimate:
    frame = estimate.frame
    if topic == DEPTH and frame:
        depth = np.frombuffer(message["data"], "<f4").reshape(frame.lens.height, frame.lens.width)
        return estimate._replace(frame=DepthFrame(frame.time, depth.astype(float), frame.lens))
    if topic == COLOUR and frame:
        colours = np.frombuffer(message["data"], np.uint8).reshape(*frame.depth.shape, 3)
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
            measured={each["name"]: each["value"] for each in message["measured"]},
        )
    wrong = message["eyewear"] or None, message["skin"] or None
    rows = None if message.get("heights") is None else np.frombuffer(message["heights"], "<f4").reshape(-1, 5)
    return estimate._replace(
        watched=Watched(*wrong, _difference(message), message["opening"], message["stirs"]),
        heights=None if rows is None else Heights(rows),
    )


def _difference(message: Message) -> SteadyDifference | None:
    if not message.get("scan_from_head"):
        return None
    centres, moves = (_array(message[name], -1, 3) for name in ("centres", "moves"))
    return SteadyDifference(_array(message["scan_from_head"], 4, 4), centres, moves)


def _image(pixels: bytes, encoding: str, lens: Lens, nanoseconds: int) -> Message:
    return {
        "nanoseconds": nanoseconds,
        "height": lens.height,
        "width": lens.width,
        "encoding": encoding,
        "data": pixels,
    }


def _flat(array: Floats | None) -> list[float]:
    return [] if array is None else list(array.ravel().tolist())


def _number(value: float | None) -> float:
    return math.nan if value is None else float(value)


def _array(values: list[float | None], *shape: int) -> Floats:
    return np.array(values, float).reshape(shape)
