"""How a sitting began: the part of a recording that is no tick."""

import io
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from twin.log import Trigger
from twin.planning.plan import Plan, Shot

FORMAT = 2
_NO_SHOT = -1
_OF_A_TRIGGER = ("time", "joints", "base_from_scan", "spot", "region", "pass_index")


@dataclass(frozen=True, eq=False)
class Start:
    """A sitting before its first tick.

    It has the `plan` for where the head lay, and the record's earlier pulses: those `triggered`, and `doubtful` shots.
    `answers` is whether the relay board answers each order, and `frames` whether the depth images are kept.
    `recent` are the pulses of this person's other treatments, and `way_in` leads the arm to the plan's start.
    """

    plan: Plan
    triggered: tuple[Trigger, ...]
    doubtful: tuple[int, ...]
    live: bool
    answers: bool
    frames: bool
    recent: tuple[Trigger, ...] = ()
    way_in: Plan | None = None


def pack_start(start: Start) -> bytes:
    """As an `.npz`, without the plan's legs, which the controller does not use."""
    plan = start.plan
    arrays = {name: getattr(plan, name) for name in ("dt", "poses", "joints", "over_skin", "base_from_scan")}
    arrays |= {name: getattr(start, name) for name in ("doubtful", "live", "answers", "frames")}
    arrays |= {f"shots.{field.name}": [getattr(shot, field.name) for shot in plan.shots] for field in fields(Shot)}
    for kind, triggers in (("triggered", start.triggered), ("recent", start.recent)):
        arrays |= {f"{kind}.{name}": [getattr(trigger, name) for trigger in triggers] for name in _OF_A_TRIGGER}
        arrays[f"{kind}.shot"] = [_NO_SHOT if trigger.shot is None else trigger.shot for trigger in triggers]
    arrays["way_in"] = start.way_in.poses if start.way_in else ()
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def unpack_start(packed: bytes) -> Start:
    with np.load(io.BytesIO(packed), allow_pickle=False) as stored:
        arrays = _upgrade(dict(stored))
    shots = tuple(
        Shot(float(time), target, str(region), int(pass_index))
        for time, target, region, pass_index in zip(
            *(arrays[f"shots.{name}"] for name in ("time", "target", "region", "pass_index")), strict=True
        )
    )
    plan = Plan(
        dt=float(arrays["dt"]),
        poses=arrays["poses"],
        joints=arrays["joints"],
        over_skin=arrays["over_skin"],
        shots=shots,
        legs=(),
        base_from_scan=arrays["base_from_scan"],
    )
    live, answers, frames = (bool(arrays[name]) for name in ("live", "answers", "frames"))
    doubtful = tuple(map(int, arrays["doubtful"]))
    way_in = Plan.through(arrays["way_in"], plan.dt, plan.base_from_scan) if len(arrays["way_in"]) else None
    triggered, recent = (_triggers(arrays, kind) for kind in ("triggered", "recent"))
    return Start(plan, triggered, doubtful, live, answers, frames, recent, way_in)


def _upgrade(arrays: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew of no recent pulses, and began at the plan's start."""
    return {"way_in": ()} | {f"recent.{name}": () for name in (*_OF_A_TRIGGER, "shot")} | arrays


def _triggers(arrays: dict[str, Any], kind: str) -> tuple[Trigger, ...]:
    return tuple(
        Trigger(float(time), joints, head, spot, str(region), int(pass_index), None if shot == _NO_SHOT else int(shot))
        for time, joints, head, spot, region, pass_index, shot in zip(
            *(arrays[f"{kind}.{name}"] for name in (*_OF_A_TRIGGER, "shot")), strict=True
        )
    )
