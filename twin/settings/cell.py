"""The equipment and its limits. Metres, seconds, radians and joules."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, InstanceOf, PlainSerializer, model_validator

from twin.settings.handpiece_mesh import HandpieceMesh
from twin.settings.laser import LaserSettings
from twin.settings.safety import SafetySettings
from twin.settings.table import Number, Point, Pose, Six, Table
from twin.settings.thermal import ThermalSettings

_FIRST_ORDER_LAG = 0.006  # s: keeps 0.99 of the amplitude at 4 Hz, as a real UR arm is reported to
# Margins are planned for a camera no better than this, so that what a fresher one gains goes to safety.
_PLANNED_RATE = 30.0  # frames a second
_PLANNED_LATENCY = 0.06  # s
OLDEST_FRAME = 0.45  # s, however wide the margins are
_CAMERA_TILT = math.radians(12)  # towards the beam
_SIN = math.sin(_CAMERA_TILT)
_COS = math.cos(_CAMERA_TILT)
_BeamShift = Annotated[Number, Field(ge=-0.005, le=0.005)]
_BeamTilt = Annotated[Number, Field(ge=-0.06, le=0.06)]
_Mesh = Annotated[InstanceOf[HandpieceMesh], PlainSerializer(lambda mesh: mesh.path, when_used="json")]


class Dh(Table):
    """An arm's factory calibration, as standard Denavit-Hartenberg parameters."""

    theta: Six
    d: Six
    a: Six
    alpha: Six


class ArmSettings(Table):
    """The table `[arm]`: which robot, its limits and its lag."""

    model: Literal["ur5", "ur5e"] = Field(default="ur5", description="which arm")
    dh: Dh | None = Field(
        default=None, description="factory calibration: `theta`, `d`, `a` and `alpha`, six numbers each"
    )
    max_joint_speed: Number = Field(default=2.5, ge=0.1, le=math.pi, description="rad/s")
    max_joint_acceleration: Number = Field(default=12.0, ge=0.5, le=40, description="rad/s², along a planned path")
    servo_lag: Number = Field(
        default=0.034, ge=0, le=0.2, description="s by which the arm trails its target, until a run has measured it"
    )
    dead_time: Number | None = Field(
        default=None, ge=0, le=0.2, description="s of `servo_lag` that are a pure delay; all but 0.006 unless given"
    )
    max_age: Number = Field(
        default=0.02, ge=0.01, le=0.06, description="s after which a joint reading or a tick is late"
    )
    pendant_speed_limit: Number | None = Field(
        default=None, ge=0.16, le=5, description="m/s, the tool speed in the pendant's safety limits, for `twin check`"
    )

    @model_validator(mode="after")
    def _dead_time_is_part_of_the_lag(self) -> Self:
        if self.believed_dead_time > self.servo_lag:
            raise ValueError("has a dead_time longer than its servo_lag, which includes it")
        return self

    @property
    def believed_dead_time(self) -> float:
        """The seconds of `servo_lag` that are taken as a pure delay."""
        return max(self.servo_lag - _FIRST_ORDER_LAG, 0.0) if self.dead_time is None else self.dead_time


class ToolSettings(Table):
    """The table `[tool]`: the handpiece's shape and pose, and how it is held over the skin."""

    standoff: Number = Field(default=0.03, ge=0.01, le=0.1, description="m from the aperture to the skin")
    standoff_tolerance: Number = Field(default=0.002, ge=0.0005, le=0.01, description="m either way")
    max_incidence: Number = Field(default=math.pi / 6, ge=0.15, le=0.8, description="rad from the skin's normal")
    max_speed: Number = Field(default=0.25, ge=0.02, le=0.25, description="m/s")
    nozzle_radius: Number = Field(
        default=0.0065, ge=0.002, le=0.03, description="m, of the cylinder in which the handpiece ends"
    )
    nozzle_length: Number = Field(default=0.04, ge=0.02, le=0.2, description="m, of that cylinder")
    nozzle_taper: Number = Field(default=0.2375, ge=0, le=0.4, description="m of radius gained per m behind that")
    barrel_radius: Number | None = Field(
        default=None, ge=0.002, le=0.06, description="m, at which that cone ends; the cone is 40 mm long unless given"
    )
    length: Number | None = Field(
        default=None, ge=0.05, le=0.5, description="m from the aperture to the rear end; to the flange unless given"
    )
    mesh: _Mesh | None = Field(
        default=None, description="the path of [your handpiece's mesh](handpiece.md), in place of those measures"
    )
    mesh_units: Literal["m", "cm", "mm"] = Field(default="m", description="that mesh's unit")
    flange_from_tool: Pose = Field(
        default=((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0.18), (0, 0, 0, 1)), description="the aperture's pose, 4 × 4"
    )
    beam_offset: tuple[_BeamShift, _BeamShift, _BeamTilt, _BeamTilt] = Field(
        default=(0.0, 0.0, 0.0, 0.0),
        description="the beam in the nozzle: m along x and y, then rad about them. `flange_from_tool` includes it",
    )

    @model_validator(mode="after")
    def _cone_joins_nozzle_and_barrel(self) -> Self:
        if self.barrel_radius is None:
            return self
        if self.barrel_radius < self.nozzle_radius:
            raise ValueError("has a barrel_radius under its nozzle_radius. Give such a shape as tool.mesh")
        if self.barrel_radius > self.nozzle_radius and self.nozzle_taper == 0:
            raise ValueError("has a barrel wider than its nozzle, and no nozzle_taper. Give a step as tool.mesh")
        return self


class CameraSettings(Table):
    """The table `[camera]`: the depth camera's pose, timing and noise."""

    rate: Number = Field(default=90.0, ge=5, le=90, description="frames a second")
    latency: Number = Field(default=0.035, ge=0, le=0.3, description="s from exposure to arrival")
    stamp_error: Number = Field(
        default=0.0,
        ge=-0.1,
        le=0.1,
        description="s by which a frame's stamp is later than its exposure, until a run has measured it",
    )
    max_exposure: Number = Field(
        default=0.01, ge=0.001, le=0.033, description="s, the longest exposure that a RealSense may choose"
    )
    depth_scale: Number = Field(default=1.0, ge=0.95, le=1.05, description="depth read ÷ true depth")
    patience: Number = Field(
        default=0.5, ge=0.25, le=4, description="frame periods by which a frame may be overdue, each of 1/30 s at least"
    )
    head_shift: Number = Field(
        default=0.0003,
        ge=0.0002,
        le=0.0008,
        description="m that the head may move, beyond the measured noise. It needs no tuning",
    )
    noise: Number = Field(
        default=0.1,
        ge=0.01,
        le=1,
        description="pixels of disparity, until a run has measured it; 0.1 is 0.3 mm at 150 mm",
    )
    holes: Number | None = Field(
        default=None, ge=0, le=0.9, description="share of simulated pixels with no depth; the truth's unless given"
    )
    flange_from_camera: Pose = Field(
        default=((_COS, 0, -_SIN, 0.055), (0, 1, 0, 0), (_SIN, 0, _COS, 0.06), (0, 0, 0, 1)),
        description="the depth camera's optical frame, 4 × 4",
    )

    @property
    def longest_silence(self) -> float:
        """Seconds after a frame's arrival at which the next is overdue."""
        return (1 + self.patience) / min(self.rate, _PLANNED_RATE)

    @property
    def planned_age(self) -> float:
        """The age of the oldest frame that margins are planned for."""
        return max(self.latency, _PLANNED_LATENCY) + self.longest_silence


class CouchSettings(Table):
    """The table `[couch]`: where the subject lies."""

    position: Point = Field(default=(0.47, 0.0, 0.05), description="the point between the outer eye corners, in `base`")
    heading: Number = Field(
        default=0.0, ge=-math.pi, le=math.pi, description="rad about the vertical; 0 puts the feet at +x"
    )


class Cell(Table):
    """Everything that the controller is told about the equipment."""

    arm: ArmSettings = ArmSettings()
    laser: LaserSettings = LaserSettings()
    tool: ToolSettings = ToolSettings()
    camera: CameraSettings = CameraSettings()
    thermal: ThermalSettings = ThermalSettings()
    safety: SafetySettings = SafetySettings()
    couch: CouchSettings = CouchSettings()

    @model_validator(mode="after")
    def _pulse_follows_trigger(self) -> Self:
        if self.laser.delay_jitter > self.laser.delay:
            raise ValueError("laser.delay_jitter must not be more than laser.delay")
        return self

    @property
    def eye_margin(self) -> float:
        """The planned margin at the shields: at least a flinch between the oldest usable frame and a pulse's end."""
        return max(self.safety.eye_margin, self.safety.head_speed * (self.camera.planned_age + self.laser.latest_end))

    @property
    def max_frame_age(self) -> float:
        """Seconds after its exposure at which the newest frame is older than that margin allows."""
        return min(self.eye_margin / self.safety.head_speed - self.laser.latest_end, OLDEST_FRAME)
