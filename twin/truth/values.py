"""`Truth`: every figure of one simulated cell. Metres, seconds and radians."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, InstanceOf, PlainSerializer

from twin.arrays import Floats
from twin.geometry.frames import pose
from twin.settings.cell import Cell
from twin.settings.scenario import WorldName
from twin.settings.table import Count, Number, Table

ERROR_MAP_FILE = "error_map.npy"  # its name in a run folder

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


class CameraTruth(Table):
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


class ArmTruth(Table):
    dead_time: Number = Field(ge=0, le=0.3, description="s before the arm answers a target at all")
    lag: Number = Field(ge=0, le=0.3, description="s of first-order lag after that")
    speed_limit: Annotated[
        Annotated[Number, Field(ge=0.01)] | None, BeforeValidator(lambda given: None if given == "none" else given)
    ] = Field(description='m/s of the tool at which the robot slows itself, or `"none"`')


class LaserTruth(Table):
    delay: Number = Field(ge=0, le=0.1, description="s from the trigger to the pulse")
    delay_jitter: Number = Field(ge=0, le=0.02, description="s either way")
    energy_spread: Number = Field(ge=0, le=0.3, description="relative deviation of energy between pulses")


class ToolTruth(Table):
    beam_error: PoseError = Field(
        description="a shift and a rotation vector of the beam inside the handpiece, in the tool's frame"
    )


class SkinTruth(Table):
    melanin_ratio: Number = Field(ge=0.1, le=5, description="the skin's melanin ÷ that of its believed type")


class Truth(Table):
    """One world, with nothing left to chance but what its `seed` decides."""

    base: WorldName = Field(description="where the keys that are left out come from; `typical` unless given")
    seed: Count = Field(ge=0, description="of those keys, all noise and the head's motion; the run's unless given")
    camera: CameraTruth
    arm: ArmTruth
    laser: LaserTruth
    tool: ToolTruth
    skin: SkinTruth

    def flange_from_tool(self, believed: Cell) -> Floats:
        """Where the beam really is."""
        return _moved(np.array(believed.tool.flange_from_tool), self.tool.beam_error)

    def flange_from_camera(self, believed: Cell) -> Floats:
        """Where the camera really is."""
        return _moved(np.array(believed.camera.flange_from_camera), self.camera.mount_error)


def _moved(believed: Floats, error: PoseError) -> Floats:
    return believed @ pose(error[:3], error[3:])
