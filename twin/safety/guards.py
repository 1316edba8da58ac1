"""Every reason not to fire, one small rule each.

A rule states what must be true, so that a NaN anywhere fails it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from twin.perception.head.nozzle import NOZZLE_SLIP
from twin.robot.envelope import Envelope
from twin.settings.cell import OLDEST_FRAME, Cell

PROMPT = 0.15  # s that the disk, a replanning or a policy may take, before the tool backs away to wait
_CLOCK_SKEW = 0.002  # s by which a reading or a frame may seem to come from the future
_LATENCY_DOUBT = 0.004  # s: a frame's arrival is known only to a tick
_LEAST_SCALING = 0.01  # the pendant's slider goes no lower, short of zero
# Metres beyond the noise. A flinch's first frame often shows too little for a pause, but a refusal costs only a retry.
_STIR = 0.00003
MOST_MISSING = 3  # pulses in a row
_SENSOR_ERROR = 0.1  # share of a pulse's energy


class Pulses(NamedTuple):
    """What the sensor has shown: how many pulses in a row are `missing`, and of the last that came its `energy`, as a
    share of the prescribed one. Of a laser with a clock, also whether it came `on_the_beat`, and the `period`.
    """

    missing: int = 0
    energy: float = 1.0
    on_the_beat: bool = True
    period: float | None = None


class Situation(NamedTuple):
    """The cell at one tick. Ages are in seconds; `slips` are the nozzle's, in metres, over the last frames.

    `latency` is the age at which frames have been arriving, and `silence` the time since the last did. `eyewear` and
    `skin` are what is wrong with each. While `opening`, the skin has only not been judged yet. `scaling` is the
    pendant's slider. The two waits are for the disk, and for the replanning or the policy.
    """

    now: float
    tick_gap: float
    arm_age: float
    arm_stopped: bool
    frame_age: float
    frame_frozen: bool
    doubt: str | None
    head_shift: float
    slips: tuple[float, ...]
    laser_connected: bool
    laser_stuck: bool
    laser_ready: bool = True
    latency: float = 0.0
    eyewear: str | None = None
    skin: str | None = None
    opening: bool = False
    silence: float = 0.0
    scaling: float = 1.0
    disk_wait: float = 0.0
    work_wait: float = 0.0
    laser_stray: bool = False
    pulses: Pulses = Pulses()


class Forecast(NamedTuple):
    """A pulse triggered now. Gaps are metres from the spot's edge; `unseen` is from the last sighting to its end.

    `skin` is what the newest frame shows to be wrong at the spot. The supervisor fills in `head_shift`.
    """

    standoff: float
    incidence: float
    speed: float
    eye_gap: float
    keep_out_gap: float
    unseen: float
    since_last: float
    overdose: bool
    overheats: bool
    skin: str | None = None
    skin_stirs: bool = False
    head_shift: float = 0.0


class Limits(NamedTuple):
    """What the rules go by, worked out once. `longest_tick` and the two on frames are in seconds."""

    cell: Cell
    envelope: Envelope
    longest_tick: float
    frame_age: float
    silence: float

    @classmethod
    def of(cls, cell: Cell, dt: float) -> "Limits":
        """For a loop that ticks every `dt` seconds."""
        longest_tick = max(cell.arm.max_age, 1.25 * dt)
        return cls(cell, Envelope.of(cell), longest_tick, cell.max_frame_age, cell.camera.longest_silence)


Seen = TypeVar("Seen", Situation, Forecast)


@dataclass(frozen=True)
class Rule(Generic[Seen]):
    """One guard.

    What must hold, and what is said `otherwise`. Where more can be said of the cause, `diagnosis` says it.
    """

    holds: Callable[[Seen, Limits], bool]
    otherwise: str
    diagnosis: Callable[[Seen, Limits], str | None] = lambda seen, limits: None


class BrokenRule(NamedTuple):
    """A rule that does not hold: its `name` in its table, and the `words` for the operator."""

    name: str
    words: str


def first_broken(rules: dict[str, Rule[Seen]], seen: Seen, limits: Limits) -> BrokenRule | None:
    """The first rule that does not hold."""
    for name, rule in rules.items():
        if not rule.holds(seen, limits):
            return BrokenRule(name, rule.diagnosis(seen, limits) or rule.otherwise)
    return None


def _late_frames(now: Situation, by: Limits) -> str | None:
    """Whether frames go stale because each comes late, and not because one is missing."""
    cell = by.cell
    allowed = by.frame_age - 1 / cell.camera.rate
    if now.latency < 0:
        return f"frames are stamped {-now.latency * 1e3:.0f} ms after they arrive. Correct camera.stamp_error"
    if not now.latency > allowed - _LATENCY_DOUBT:
        return None
    age = now.latency + cell.camera.longest_silence
    margin = math.ceil(1e3 * cell.safety.head_speed * (age + cell.laser.latest_end)) / 1e3
    return (
        f"frames are {now.latency * 1e3:.0f} ms old when they arrive, and the margins at the eyes allow "
        f"{allowed * 1e3:.0f} ms. Use a USB 3 port"
        + (f", or set safety.eye_margin = {margin:g} and rehearse again" if age < OLDEST_FRAME else "")
    )


def _wrong_energy(now: Situation, by: Limits) -> str:
    return (
        f"a pulse had {now.pulses.energy:.0%} of the prescribed energy. Correct the laser's panel, or else clean the "
        "photodiode and run `twin check --laser`"
    )


def _keeps_its_beat(now: Situation, by: Limits) -> bool:
    _, _, on_the_beat, period = now.pulses
    return period is None or (on_the_beat and abs(period - by.cell.laser.beat) <= by.cell.laser.period_margin)


# These latch: the run is over, and a person must look.
FAULTS: dict[str, Rule[Situation]] = {
    "contact_closed": Rule(
        lambda now, _: not now.laser_stuck,
        "the trigger contact is stuck closed. Switch the laser off and replace the relay",
    ),
    "stray_pulse": Rule(
        lambda now, _: not now.laser_stray,
        "a pulse left that nobody asked for, so the interlock was opened. Switch the laser off, and check its foot "
        "switch's line, the relays and laser.mode",
    ),
    "no_pulse": Rule(
        lambda now, _: now.pulses.missing < MOST_MISSING,
        f"{MOST_MISSING} pulses in a row did not come. Take the laser off standby, or reset it. If it did fire, the "
        "sensor has failed and that spot has had them all: run `twin check --laser`, and do not resume",
    ),
    "wrong_energy": Rule(
        lambda now, by: abs(now.pulses.energy - 1) <= 3 * by.cell.laser.energy_spread + _SENSOR_ERROR,
        "a pulse had the wrong energy",
        _wrong_energy,
    ),
    "off_beat": Rule(
        _keeps_its_beat, "the laser does not keep the cell file's period or delay. Run `twin check --laser`"
    ),
    "laser_lost": Rule(lambda now, _: now.laser_connected, "the relay board does not answer. Check its cable"),
    "arm_stopped": Rule(
        lambda now, _: not now.arm_stopped,
        "the arm is in a safety stop. Clear its cause, then unlock it on the pendant",
    ),
    "camera_moved": Rule(
        lambda now, _: any(slip <= NOZZLE_SLIP for slip in now.slips),
        "the camera sees the nozzle out of place. Calibrate the cell again",
    ),
}

# These pause the treatment for as long as they last.
HAZARDS: dict[str, Rule[Situation]] = {
    "late_tick": Rule(lambda now, by: 0 <= now.tick_gap <= by.longest_tick, "the controller missed its tick"),
    "stale_joints": Rule(
        lambda now, by: -_CLOCK_SKEW <= now.arm_age <= by.cell.arm.max_age, "the joint readings are stale"
    ),
    "stale_frame": Rule(
        lambda now, by: -_CLOCK_SKEW <= now.frame_age <= by.frame_age and now.silence <= by.silence,
        "no fresh depth frame has come",
        _late_frames,
    ),
    "slow_relay": Rule(lambda now, _: now.laser_ready, "the relay board is slow to answer"),
    "slider": Rule(
        lambda now, _: now.scaling >= _LEAST_SCALING,
        "the robot's speed slider is at zero, or its program is paused. Raise the slider on the pendant",
    ),
    "slow_disk": Rule(
        lambda now, _: now.disk_wait <= PROMPT, "the journal's disk is slow. Keep records on a local one"
    ),
    "slow_work": Rule(lambda now, _: now.work_wait <= PROMPT, "the replanning or the policy is slow to answer"),
    "frozen_frame": Rule(lambda now, _: not now.frame_frozen, "the camera repeats one frame"),
    "unsure": Rule(
        lambda now, _: now.doubt is None,
        "the face cannot be found for sure",
        lambda now, _: f"the face cannot be found for sure: {now.doubt}",
    ),
    "nozzle_slip": Rule(lambda now, _: now.slips[-1] <= NOZZLE_SLIP, "the camera sees the nozzle out of place"),
    "eyewear": Rule(lambda now, _: now.eyewear is None, "the eyewear is not in place", lambda now, _: now.eyewear),
    "skin_changed": Rule(lambda now, _: now.skin is None, "the skin is not as expected", lambda now, _: now.skin),
    "head_moving": Rule(lambda now, by: now.head_shift <= by.cell.camera.head_shift, "the head is moving"),
}

# These refuse one pulse.
GATE: dict[str, Rule[Forecast]] = {
    "rate": Rule(lambda pulse, by: pulse.since_last >= by.cell.laser.least_gap, "too soon after the last pulse"),
    "standoff": Rule(
        lambda pulse, by: abs(pulse.standoff - by.cell.tool.standoff) <= by.envelope.standoff_error.guard,
        "the beam finds no skin at the standoff",
    ),
    "eye": Rule(
        lambda pulse, by: pulse.eye_gap >= by.cell.safety.head_speed * max(pulse.unseen, 0),
        "a flinch could bring an eye under the spot",
    ),
    "keep_out": Rule(
        lambda pulse, by: pulse.keep_out_gap >= by.envelope.margin.guard, "the spot is too near a keep-out"
    ),
    "stir": Rule(lambda pulse, _: pulse.head_shift <= _STIR, "the head may have begun to move"),
    "incidence": Rule(lambda pulse, by: pulse.incidence <= by.envelope.incidence.guard, "the beam is too oblique"),
    "speed": Rule(lambda pulse, by: pulse.speed <= by.envelope.speed.guard, "the tool is too fast"),
    "dose": Rule(lambda pulse, _: not pulse.overdose, "that skin has had all its pulses for this pass"),
    "heat": Rule(lambda pulse, _: not pulse.overheats, "that skin is still too warm"),
    "skin": Rule(lambda pulse, _: pulse.skin is None, "the skin is not as expected", lambda pulse, _: pulse.skin),
    "skin_stir": Rule(lambda pulse, _: not pulse.skin_stirs, "the skin may have begun to move"),
}
