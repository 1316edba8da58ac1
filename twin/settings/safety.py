"""The limits that keep a treatment safe."""

from typing import Self

from pydantic import Field

from twin.settings.table import Number, Table

_STRICTER_WHEN_LOWER = ("max_pulses", "max_temperature", "averaging_time")


class SafetySettings(Table):
    """The table `[safety]`: margins, and limits on the dose."""

    head_speed: Number = Field(default=0.1, ge=0.02, le=0.5, description="m/s that the head is assumed never to pass")
    eye_margin: Number = Field(
        default=0.01, ge=0.01, le=0.04, description="least m planned between a spot and a shield"
    )
    margin: Number = Field(
        default=0.002, ge=0.001, le=0.02, description="m planned between a spot and any other keep-out"
    )
    least_clearance: Number = Field(
        default=0.01, ge=0.002, le=0.05, description="m planned between the robot and anything"
    )
    max_pulses: int = Field(default=3, ge=1, le=10, strict=True, description="on any skin in one pass")
    max_temperature: Number = Field(
        default=43.0, ge=35, le=50, description="°C that skin may stay at: its mean over `averaging_time`"
    )
    averaging_time: Number = Field(
        default=1.0, ge=0.01, le=1, description="s for which warmth must last to count against `max_temperature`"
    )

    def stricter(self, other: Self) -> Self:
        """Each limit from whichever of the two tables is stricter about it."""
        limits = {}
        for key, limit in self:
            strictest = min if key in _STRICTER_WHEN_LOWER else max
            limits[key] = strictest(limit, getattr(other, key))
        return self.model_copy(update=limits)
