"""The optional thermal camera. Its defaults are those of a FLIR Lepton 3.5."""

from typing import Annotated

from pydantic import Field, StrictBool

from twin.settings.table import Count, Number, Pose, Table

_Pixels = Annotated[Count, Field(ge=32, le=1280)]


class ThermalSettings(Table):
    """The table `[thermal]`: a [thermal camera](heat.md) beside the depth camera."""

    enabled: StrictBool = Field(default=False, description="whether there is one, and it is used")
    rate: Number = Field(default=8.7, ge=5, le=60, description="frames a second")
    size: tuple[_Pixels, _Pixels] = Field(default=(160, 120), description="pixels across and down")
    field_of_view: Number = Field(default=0.995, ge=0.3, le=2, description="rad across the image")
    latency: Number = Field(default=0.08, ge=0, le=0.5, description="s from exposure to arrival")
    noise: Number = Field(default=0.05, gt=0, le=1, description="K in each pixel")
    flange_from_camera: Pose | None = Field(
        default=None, description="its optical frame, 4 × 4; 28 mm along the depth camera's y unless given"
    )
