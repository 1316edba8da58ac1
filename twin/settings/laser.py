"""The laser and its trigger. Metres, seconds and joules."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.settings.spot import RectangularSpot, RoundSpot, Spot
from twin.settings.table import Number, Table

INSTANT_PULSE = 0.001  # s. Up to this length, neither heat nor the tool goes far during a pulse
Side = Annotated[Number, Field(ge=0.003, le=0.04)]


class LaserSettings(Table):
    """The laser's pulses, and how it answers its trigger."""

    pulse_energy: Number = Field(default=0.1, gt=0, le=100, description="J")
    wavelength: Number = Field(default=1064e-9, ge=500e-9, le=1100e-9, description="m; write 532 nm as `532e-9`")
    pulse_length: Number = Field(
        default=1e-8, ge=1e-10, le=0.1, description="s that a pulse lasts, at steady power; no more than 1 / `max_rate`"
    )
    spot_diameter: Number = Field(
        default=0.01, ge=0.003, le=0.02, description="m; the 1/e² diameter of a Gaussian beam"
    )
    spot_size: tuple[Side, Side] | None = Field(
        default=None,
        description="m along the tool's x and y, 0.003 to 0.04: a [rectangle](regions.md#rectangular-spots) instead",
    )
    max_rate: Number = Field(default=10.0, ge=0.5, le=20, description="Hz")
    profile: Literal["top_hat", "gaussian"] = Field(default="top_hat", description="fluence across the beam")
    energy_spread: Number = Field(default=0.02, ge=0, le=0.2, description="relative deviation of energy between pulses")
    delay: Number = Field(default=0.01, ge=0.001, le=0.05, description="s from the trigger to the pulse")
    delay_jitter: Number = Field(default=0.001, ge=0, le=0.005, description="s either way")
    max_lateness: Number = Field(
        default=0.004, ge=0.001, le=0.008, description="s from deciding on a pulse to its trigger"
    )
    enable_delay: Number = Field(default=0.001, ge=0, le=0.05, description="s that the enable contact takes to open")

    @field_validator("wavelength", mode="before")
    @classmethod
    def _in_metres(cls, wavelength: object) -> object:
        if isinstance(wavelength, int | float) and wavelength > 0.1:
            raise ValueError(f"is {wavelength}, but is given in metres, from 500e-9 to 1100e-9. Write 532 nm as 532e-9")
        return wavelength

    @model_validator(mode="after")
    def _pulses_apart(self) -> Self:
        if self.pulse_length > 1 / self.max_rate:
            raise ValueError(
                f"has pulses of {self.pulse_length:g} s, which run into each other at {self.max_rate:g} Hz. "
                "Lower laser.max_rate or laser.pulse_length"
            )
        return self

    @model_validator(mode="after")
    def _rectangle_is_even(self) -> Self:
        if self.spot_size and self.profile == "gaussian":
            raise ValueError("has a `spot_size`, and a rectangular spot is even. Leave out laser.profile")
        return self

    @property
    def spot(self) -> Spot:
        if self.spot_size:
            return RectangularSpot(self.spot_size)
        return RoundSpot(self.spot_diameter, self.profile == "gaussian")

    @property
    def radius(self) -> float:
        """Half of the spot's least width."""
        return self.spot.radius

    @property
    def fluence(self) -> float:
        """J/m² of one pulse over the spot, as a laser's panel shows it. A Gaussian beam has twice that on its axis."""
        return self.pulse_energy / self.spot.area

    @property
    def reach(self) -> float:
        """The farthest from the axis that light lands."""
        return self.spot.reach

    @property
    def least_gap(self) -> float:
        """Seconds between triggers that keep the pulses under the maximum rate, whatever their jitter."""
        return 1 / self.max_rate + 2 * self.delay_jitter

    @property
    def latest_end(self) -> float:
        """Seconds after its trigger by which a pulse is over."""
        return self.delay + self.delay_jitter + self.pulse_length

    @property
    def most_energy(self) -> float:
        """The strongest pulse to allow for: three deviations above the setting."""
        return self.pulse_energy * (1 + 3 * self.energy_spread)
