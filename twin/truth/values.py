"""`Truth`: every figure of one simulated cell. Metres, seconds and radians."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field, InstanceOf, PlainSerializer, PlainValidator, StrictBool

from twin.arrays import Floats
from twin.face.eyewear import OUT_OF_PLACE
from twin.geometry.frames import pose
from twin.settings.cell import Cell
from twin.settings.laser import Mode
from twin.settings.scenario import WorldName
from twin.settings.table import Count, Number, Point, Table
from twin.truth.shapes import Reshaping, Shape, ShapeName
from twin.truth.thermal import SkinTruth, ThermalTruth

# Their names in a run folder.
ERROR_MAP_FILE = "error_map.npy"
HEAD_TRACE_FILE = "head_trace.csv"

_Shift = Annotated[Number, Field(ge=-0.02, le=0.02)]
_Turn = Annotated[Number, Field(ge=-0.2, le=0.2)]
PoseError = tuple[_Shift, _Shift, _Shift, _Turn, _Turn, _Turn]


@dataclass(frozen=True, eq=False)
class ErrorMap:
    """A real camera's error of disparity, in pixels, for each pixel of a full frame. NaN is a hole."""

    pixels: Floats

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.nanmean(np.square(self.pixels))))


@dataclass(frozen=True, eq=False)
class HeadTrace:
    """A recorded motion of the head: at (n,) times, (n, 6) shifts and rotation vectors in the head's frame."""

    times: Floats
    moves: Floats

    def at(self, time: float) -> Floats:
        """(6,), straight from row to row. Before the first and after the last, the head stays."""
        after = int(np.searchsorted(self.times, time))
        if after in (0, len(self.times)):
            return np.asarray(self.moves[min(after, len(self.times) - 1)])
        share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1])
        return np.asarray(self.moves[after - 1] + share * (self.moves[after] - self.moves[after - 1]))


def _shape(given: Any) -> Any:
    if not isinstance(given, Reshaping) and given not in get_args(ShapeName):
        raise ValueError(f"must be a mesh's path, or one of: {', '.join(get_args(ShapeName))}")
    return given


_Shape = Annotated[
    Shape,
    PlainValidator(_shape),
    PlainSerializer(lambda shape: shape.file_name if isinstance(shape, Reshaping) else shape, return_type=str),
]
_Pixels = Annotated[Number, Field(ge=-20, le=20)]
_EyewearShift = Annotated[Number, Field(ge=-0.2, le=0.2)]


class CameraTruth(Table):
    """The simulated camera's real timing and errors."""

    stamp_error: Number = Field(ge=-0.2, le=0.2, description="s by which a frame's stamp is later than its exposure")
    latency: Number = Field(ge=0, le=1, description="s from exposure to arrival")
    noise: Number = Field(gt=0, le=5, description="pixels of disparity, RMS. With an `error_map`, it is that map's")
    structure: Literal["independent", "d405"] = Field(
        description="each pixel on its own, or blotchy error with a real D405's holes, shadows and blind band"
    )
    error_map: Annotated[InstanceOf[ErrorMap], PlainSerializer(lambda _: ERROR_MAP_FILE)] | None = Field(
        description="a `.npy` file of (480, 848) measured errors of disparity in pixels, in place of the noise model"
    )
    holes: Number = Field(ge=0, le=0.9, description="share of pixels with no depth, besides those of the structure")
    depth_scale: Number = Field(ge=0.8, le=1.25, description="depth read ÷ true depth")
    mount_error: PoseError = Field(description="a shift and a rotation vector, in the camera's frame")
    colour_noise: Number = Field(ge=0, le=50, description="deviation of a colour pixel, in counts of 255")
    light_change: Number = Field(ge=0, le=0.8, description="share by which the light swings, and is shaded")
    tone: Number = Field(ge=0.3, le=3, description="exponent of the colours' tone curve, against the scan's")
    highlights: Number = Field(ge=0, le=1, description="share of white that skin's glare adds where it is brightest")
    blur: Number = Field(ge=0, le=20, description="pixels, the deviation of the colours' blur. Motion adds to it")
    misregistration: tuple[_Pixels, _Pixels] = Field(description="pixels across and down from the depth to its colour")


class ArmTruth(Table):
    """How the simulated arm really answers a target."""

    dead_time: Number = Field(ge=0, le=0.3, description="s before the arm answers a target at all")
    lag: Number = Field(ge=0, le=0.3, description="s of first-order lag after that")
    speed_limit: Annotated[
        Annotated[Number, Field(ge=0.01)] | None, BeforeValidator(lambda given: None if given == "none" else given)
    ] = Field(description='m/s of the tool at which the robot slows itself, or `"none"`')


class LaserTruth(Table):
    """The simulated laser's real timing and energy."""

    delay: Number = Field(ge=0, le=0.6, description="s from the trigger to the pulse")
    delay_jitter: Number = Field(ge=0, le=0.02, description="s either way")
    energy_spread: Number = Field(ge=0, le=0.3, description="relative deviation of energy between pulses")
    energy_ratio: Number = Field(gt=0, le=20, description="the energy that its panel is set to ÷ the prescribed one")
    mode: Mode | None = Field(default=None, description="its real mode; what the scenario says unless given")
    period: Number = Field(ge=0.02, le=2.5, description="s between the pulses of a train or a free-running laser")
    drift: Number = Field(ge=0, le=0.01, description="share by which that period swings either way, once a minute")
    debounce: Number = Field(ge=0, le=0.2, description="s that the trigger must stay closed for a single shot")
    release: Number = Field(ge=0, le=0.1, description="s after the trigger is let go in which a pulse may still begin")
    latches: StrictBool = Field(
        description="whether it fires no more after its interlock has opened, until it is reset"
    )


class ToolTruth(Table):
    """Where the beam really lies in the handpiece."""

    beam_error: PoseError = Field(
        description="a shift and a rotation vector of the beam inside the handpiece, in the tool's frame"
    )


class SubjectTruth(Table):
    """What stays the same about the living subject for a whole run."""

    shape: _Shape | None = Field(
        default=None, description="the living face where it is not quite the scan: a mesh's path, or `settled`"
    )
    eyewear: Literal["shields", "goggles", "none"] | None = Field(
        default=None, description="what is really worn; what the scenario says unless given"
    )
    eyewear_shift: tuple[_EyewearShift, _EyewearShift, _EyewearShift] = Field(
        default=(0.0, 0.0, 0.0), description="m from its place, in the head's frame"
    )
    head_trace: Annotated[InstanceOf[HeadTrace], PlainSerializer(lambda _: HEAD_TRACE_FILE)] | None = Field(
        default=None, description="a CSV of `t, x, y, z, rx, ry, rz`: in the head's frame, about the skull's middle"
    )

    @property
    def eyes_are_covered(self) -> bool:
        return self.eyewear != "none" and math.hypot(*self.eyewear_shift) < OUT_OF_PLACE


class ExpressionTruth(Table):
    """One expression, which rises, holds and falls."""

    shape: _Shape = Field(description="a mesh's path, or the synthetic `brows_up`, `frown`, `squint` or `smile`")
    at: Number = Field(ge=0, description="s at which its weight starts to rise")
    rise: Number = Field(default=0.3, gt=0, description="s in which it rises to 1, and in which it falls again")
    hold: Number = Field(ge=0, description="s for which it stays at 1")

    def weight(self, time: float) -> float:
        risen = (time - self.at) / self.rise
        yet_to_fall = (self.at + 2 * self.rise + self.hold - time) / self.rise
        return max(min(risen, 1.0, yet_to_fall), 0.0)


class FingerTruth(Table):
    """One finger that is laid on the face for a while."""

    point: Point = Field(description="on the skin, in the scan frame. It is 16 mm thick and 60 mm long")
    at: Number = Field(ge=0, description="s at which it is there, at once")
    lasts: Number = Field(gt=0, description="s for which it stays")


class Truth(Table):
    """One world, with nothing left to chance but what its `seed` decides."""

    base: WorldName = Field(description="where the keys that are left out come from; `typical` unless given")
    seed: Count = Field(ge=0, description="of those keys, all noise and the head's motion; the run's unless given")
    camera: CameraTruth
    arm: ArmTruth
    laser: LaserTruth
    tool: ToolTruth
    skin: SkinTruth
    thermal: ThermalTruth
    subject: SubjectTruth = SubjectTruth()
    expression: tuple[ExpressionTruth, ...] = ()
    finger: tuple[FingerTruth, ...] = ()

    def flange_from_tool(self, believed: Cell) -> Floats:
        """Where the beam really is."""
        return _moved(np.array(believed.tool.flange_from_tool), self.tool.beam_error)

    def flange_from_camera(self, believed: Cell) -> Floats:
        """Where the camera really is."""
        return _moved(np.array(believed.camera.flange_from_camera), self.camera.mount_error)


def _moved(believed: Floats, error: PoseError) -> Floats:
    return believed @ pose(error[:3], error[3:])
