"""The laser and its trigger. Metres, seconds and joules."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ModelWrapValidatorHandler, StrictBool, field_validator, model_validator

from twin.settings.spot import RectangularSpot, RoundSpot, Spot
from twin.settings.table import Number, Table

INSTANT_PULSE = 0.001  # s. Up to this length, neither heat nor the tool goes far during a pulse
MOST_ENERGY = 100.0  # J
TRANSIT = 0.004  # s by which an order may be slower on its way to the board than the quickest of the recent heartbeats
RELEASE = 0.015  # s in which the board requires a contact to open
PERIOD_DOUBT = 0.015  # share by which a laser's own period may differ from the stated one
DELAY_DOUBT = 0.006  # s by which a free-running laser may notice its foot switch later than stated
MOST_DOUBT = 0.008  # s either way. A pulse whose moment is known less well is waited for at rest
_LONGEST_TICK = 0.008  # s, of the robots
_TARDY = 0.025  # s after its time for which a single shot is still awaited
_HEARSAY = 0.02  # s in which the controller hears of a pulse
_LONGEST_SINGLE_DELAY = 0.05  # s, as far as the arm's motion can be forecast
Mode = Literal["single_shot", "train", "free_running"]
_FLUENCE = re.compile(r"\s*(\d{1,9}(?:\.\d{0,9})?|\.\d{1,9})\s*(m?)J\s*/\s*(mm|cm|m)\s*(?:\^?2|²)\s*")
Side = Annotated[Number, Field(ge=0.003, le=0.04)]


def joules_of(fluence: str, spot: Spot) -> float:
    """Of a pulse that gives that fluence over its spot."""
    found = _FLUENCE.fullmatch(fluence)
    if not found or not float(found[1]) > 0:
        raise ValueError(f'is {fluence[:40]!r}. Give a number above 0, with a decimal point and a unit: "2.5 J/cm2"')
    per_square_metre = float(found[1]) * (1e-3 if found[2] else 1.0) * {"mm": 1e6, "cm": 1e4, "m": 1.0}[found[3]]
    return per_square_metre * spot.area


def with_dose(table: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    """The table with those keys, of which a fluence replaces an energy, and an energy a fluence."""
    doses = {"fluence", "pulse_energy"}
    return {key: value for key, value in table.items() if not (key in doses and doses & keys.keys())} | keys


def _checked_fluence(given: Any) -> Any:
    if not isinstance(given, str):
        raise ValueError(f'is {given!r:.40}, but is given as text with its unit: "2.5 J/cm2"')
    joules_of(given, RoundSpot(1.0, False))
    return given


Fluence = Annotated[str, BeforeValidator(_checked_fluence)]


class LaserSettings(Table):
    """The laser's pulses, and how it answers its trigger."""

    pulse_energy: Number = Field(default=0.1, gt=0, le=MOST_ENERGY, description="J")
    stated_fluence: Fluence | None = Field(
        default=None, alias="fluence", exclude=True, description='instead of that, over the spot, as `"2.5 J/cm2"`'
    )
    wavelength: Number = Field(default=1064e-9, ge=500e-9, le=1100e-9, description="m; write 532 nm as `532e-9`")
    pulse_length: Number = Field(
        default=1e-8, ge=1e-10, le=0.1, description="s that a pulse lasts, at steady power; no more than 1 / `max_rate`"
    )
    spot_diameter: Number = Field(
        default=0.01, ge=0.002, le=0.02, description="m; the 1/e² diameter of a Gaussian beam"
    )
    spot_size: tuple[Side, Side] | None = Field(
        default=None,
        description="m along the tool's x and y, 0.003 to 0.04: a [rectangle](regions.md#rectangular-spots) instead",
    )
    max_rate: Number = Field(default=10.0, ge=0.5, le=20, description="Hz")
    profile: Literal["top_hat", "gaussian"] = Field(default="top_hat", description="fluence across the beam")
    energy_spread: Number = Field(default=0.02, ge=0, le=0.2, description="relative deviation of energy between pulses")
    mode: Mode = Field(default="single_shot", description="what a closed foot switch [gives](lasers.md#three-kinds)")
    period: Number | None = Field(
        default=None,
        ge=0.045,
        le=2.1,
        description="s between pulses in the last two modes; 1 / `max_rate` unless given",
    )
    delay: Number = Field(
        default=0.01,
        ge=0.001,
        le=0.5,
        description="s from the trigger to the pulse; over 0.05 only for a train's first",
    )
    delay_jitter: Number = Field(default=0.001, ge=0, le=0.005, description="s either way")
    max_lateness: Number = Field(
        default=0.004, ge=0.001, le=0.008, description="s from deciding on a pulse to its trigger"
    )
    closing: Number = Field(default=0.02, ge=0.005, le=0.2, description="s that the trigger closes for a single shot")
    release: Number = Field(
        default=RELEASE, ge=0.001, le=0.03, description="s after the trigger is let go in which a pulse may still begin"
    )
    enable_delay: Number = Field(default=0.001, ge=0, le=0.05, description="s in which the interlock stops the laser")
    latches: StrictBool = Field(default=True, description="whether it must be reset after its interlock has opened")
    sensor: Literal["none", "sync", "photodiode"] = Field(
        default="photodiode",
        description="what [sees each pulse](lasers.md#the-sensor); in a cell file, none unless given",
    )
    sensor_range: Number | None = Field(
        default=None, gt=0, le=1000, description="J at which the photodiode reads its full scale"
    )

    @field_validator("wavelength", mode="before")
    @classmethod
    def _in_metres(cls, wavelength: object) -> object:
        if isinstance(wavelength, int | float) and wavelength > 0.1:
            raise ValueError(f"is {wavelength}, but is given in metres, from 500e-9 to 1100e-9. Write 532 nm as 532e-9")
        return wavelength

    @model_validator(mode="wrap")
    @classmethod
    def _energy_from_fluence(cls, given: Any, validated: ModelWrapValidatorHandler[Self]) -> Self:
        laser = validated(given)
        if laser.stated_fluence is None or not isinstance(given, dict):
            return laser
        if "pulse_energy" in given:
            raise ValueError("has both `fluence` and `pulse_energy`. Give one")
        joules = joules_of(laser.stated_fluence, laser.spot)
        if joules > MOST_ENERGY:
            raise ValueError(f"has a `fluence` that takes {joules:g} J a pulse, and {MOST_ENERGY:g} J is the most")
        return laser.model_copy(update={"pulse_energy": joules})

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

    @model_validator(mode="after")
    def _can_be_driven(self) -> Self:
        if self.mode != "train" and self.delay > _LONGEST_SINGLE_DELAY:
            raise ValueError(
                f"has a `delay` of {self.delay:g} s, and only a train's laser.delay may be over "
                f"{_LONGEST_SINGLE_DELAY} s"
            )
        if not self.is_paced:
            if self.closing > 1 / self.max_rate - self.rest + 1e-9:
                raise ValueError(
                    f"has a `closing` of {self.closing:g} s, which leaves the contact no time to open at "
                    f"{self.max_rate:g} Hz. Lower laser.closing or laser.max_rate"
                )
        elif self.sensor == "none":
            raise ValueError(
                f"has the mode {self.mode}, which can be timed only by seeing its pulses. Set laser.sensor"
            )
        elif self.beat < (1 - PERIOD_DOUBT) / self.max_rate:
            raise ValueError(f"has a `period` of {self.beat:g} s, which is above its `max_rate`. Raise laser.max_rate")
        elif self.beat < (needed := self.notice + self.pulse_length + _HEARSAY):
            raise ValueError(
                f"has {self.beat * 1e3:.0f} ms between its pulses, and the gate needs {needed * 1e3:.0f} ms to "
                "decide on each. Lower the laser's rate and laser.max_rate, or use quicker relays"
            )
        return self

    def changed_by(self, keys: dict[str, Any], table: dict[str, Any]) -> dict[str, Any]:
        """Its own `table`, with those keys changed. A fluence that was stated holds for another spot too."""
        if self.stated_fluence and joules_of(self.stated_fluence, self.spot) == self.pulse_energy:
            table = with_dose(table, {"fluence": self.stated_fluence})
        return with_dose(table, keys)

    @property
    def is_paced(self) -> bool:
        """Whether the laser's own clock times its pulses, so that the path must keep time with it."""
        return self.mode != "single_shot"

    @property
    def beat(self) -> float:
        """Seconds between the pulses of that clock."""
        return self.period or 1 / self.max_rate

    @property
    def period_margin(self) -> float:
        """Seconds by which the real period may differ from that, with the error of measuring it."""
        return PERIOD_DOUBT * self.beat + 0.001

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
        """Seconds between triggers that keep the pulses under the maximum rate, whatever their jitter.

        A laser with a clock of its own keeps its period, which this stays under also when it is rounded up to ticks.
        """
        return self.beat - _LONGEST_TICK if self.is_paced else 1 / self.max_rate + 2 * self.delay_jitter

    @property
    def allowance(self) -> float:
        """Seconds after the tick that decided on it, by which an order must be at the board."""
        return self.max_lateness + TRANSIT

    @property
    def notice(self) -> float:
        """About the most seconds before a pulse at which the gate decides on it."""
        if not self.is_paced:
            return self.delay
        lead = self.release if self.mode == "train" else self.delay + DELAY_DOUBT
        return lead + MOST_DOUBT + self.allowance + _LONGEST_TICK

    @property
    def latest_end(self) -> float:
        """Seconds after it was decided on by which a pulse is over."""
        return self.notice + self.delay_jitter + self.pulse_length

    @property
    def rest(self) -> float:
        """Seconds for which the trigger stays open, so that the board sees it open and the laser notices."""
        return (max(self.release, RELEASE) if self.is_paced else RELEASE) + 0.005

    @property
    def kept_closed(self) -> float:
        """Seconds for which the board keeps the trigger closed: for a single shot, or else after a pulse.

        A train is let go just in time to stop its next pulse, unless an order for that has come.
        """
        if self.mode == "train":
            return self.beat - self.period_margin - self.release
        return self.pulse_length if self.is_paced else self.closing

    @property
    def patience(self) -> float:
        """Seconds after the trigger was to open for which its pulse is still awaited."""
        return self.rest if self.is_paced else max(self.delay + self.delay_jitter + _TARDY - self.closing, 0.0)

    @property
    def most_energy(self) -> float:
        """The strongest pulse to allow for: three deviations above the setting."""
        return self.pulse_energy * (1 + 3 * self.energy_spread)
