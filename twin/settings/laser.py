"""The laser and its trigger. Metres, seconds and joules."""

from typing import Literal

from pydantic import Field

from twin.settings.table import Number, Table


class LaserSettings(Table):
    pulse_energy: Number = Field(default=0.1, gt=0, le=20, description="J")
    spot_diameter: Number = Field(
        default=0.01, ge=0.003, le=0.02, description="m; the 1/e² diameter of a Gaussian beam"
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

    @property
    def radius(self) -> float:
        return self.spot_diameter / 2

    @property
    def reach(self) -> float:
        """How far from the axis light lands. A Gaussian beam is taken as clipped where it has 1 % of its peak."""
        return self.radius * (1.5 if self.profile == "gaussian" else 1.0)

    @property
    def least_gap(self) -> float:
        """Seconds between triggers that keep the pulses under the maximum rate, whatever their jitter."""
        return 1 / self.max_rate + 2 * self.delay_jitter

    @property
    def most_energy(self) -> float:
        """The strongest pulse to allow for: three deviations above the setting."""
        return self.pulse_energy * (1 + 3 * self.energy_spread)
