"""A real cell: its equipment, and how each device is reached."""

import ipaddress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from twin.settings.cell import Cell
from twin.settings.table import Count, Number, Table

FORMAT = 1
Board = Literal["deadman", "lcus", "numato"]


def is_loopback(host: str) -> bool:
    """Only an address in numbers counts, since a name can be made to mean anything."""
    try:
        return ipaddress.IPv4Address(host).is_loopback
    except ValueError:
        return False


def _on_this_machine(address: str) -> str:
    host, _, port = address.partition(":")
    if not (is_loopback(host) and port.isdecimal() and 0 < int(port) < 2**16):
        raise ValueError("must be a loopback address and a port, as `twin emulate` writes it")
    return address


class RobotLink(Table):
    """The table `[robot]`: how the arm is reached, and servoed."""

    host: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9.-]*$", max_length=253, description="the controller's address")
    lookahead: Number = Field(default=0.03, ge=0.03, le=0.2, description="s, servoJ's smoothing")
    gain: Number = Field(default=1000.0, ge=100, le=2000, description="servoJ's stiffness")


class DepthSource(Table):
    """The table `[depth]`: where frames come from. With no key at all, the one RealSense that is plugged in."""

    serial: str | None = Field(default=None, min_length=1, description="a RealSense's serial number")
    recording: str | None = Field(default=None, min_length=1, description="a .bag or .db3 file, played once")
    stream: Annotated[str, AfterValidator(_on_this_machine)] | None = Field(
        default=None, description="the emulator's address and port"
    )

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        if sum(source is not None for source in (self.serial, self.recording, self.stream)) > 1:
            raise ValueError("takes only one of `serial`, `recording` and `stream`")
        return self


class ThermalSource(Table):
    """The table `[thermal_source]`: where a thermal camera's frames come from."""

    device: str | None = Field(default=None, pattern=r"^/dev/", description="its Video4Linux device")
    stream: Annotated[str, AfterValidator(_on_this_machine)] | None = Field(
        default=None, description="the emulator's address and port"
    )

    @model_validator(mode="after")
    def _at_most_one(self) -> Self:
        if self.device and self.stream:
            raise ValueError("takes only one of `device` and `stream`")
        return self


class RelayLink(Table):
    """The table `[relay]`: the board that triggers and enables the laser."""

    board: Board = Field(description="which board")
    port: str = Field(min_length=1, description="its serial port")
    allow_latching: StrictBool = Field(default=False, description="accept a board that stays on if the host dies")


class CellFile(Cell):
    """A cell's equipment, with the links to its devices."""

    format: Count = Field(default=FORMAT, ge=1, le=FORMAT, description="the version of this file format")
    history: str | None = Field(
        default=None, min_length=1, description="the folder of the treatment history; in your state folder unless given"
    )
    robot: RobotLink
    depth: DepthSource = DepthSource()
    thermal_source: ThermalSource = ThermalSource()
    relay: RelayLink

    @model_validator(mode="before")
    @classmethod
    def _upgrade(cls, tables: Any) -> Any:
        """A real cell has no sensor unless it says so. The first files stated their mode as `relay.single_shot`."""
        if not (isinstance(tables, dict) and isinstance(laser := tables.get("laser", {}), dict)):
            return tables
        implied = {"sensor": "none"}
        if isinstance(relay := tables.get("relay"), dict) and isinstance(relay.get("single_shot"), bool):
            implied |= {"mode": "single_shot"} if relay["single_shot"] else {}
            tables = tables | {"relay": {key: value for key, value in relay.items() if key != "single_shot"}}
        return tables | {"laser": implied | laser}

    @model_validator(mode="after")
    def _board_has_an_input(self) -> Self:
        if self.laser.sensor != "none" and self.relay.board != "deadman":
            raise ValueError(f"laser.sensor needs the dead-man board, since a {self.relay.board} board cannot read one")
        return self
