"""What the clinic prescribes, and where it must not go. Points are in the scan frame, in metres."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.settings.laser import Fluence
from twin.settings.table import Count, Number, Point, Table

DARKEST_SKIN_TYPE = 6
EyewearKind = Literal["shields", "goggles"]
Polygon = Annotated[tuple[Point, ...], Field(min_length=3, max_length=2000)]


class Treatment(Table):
    """The prescription: which skin to treat, how evenly, and what kind of skin it is."""

    regions: tuple[str, ...] = Field(
        default=("forehead",), min_length=1, description="which [regions](regions.md) to treat; `face` for them all"
    )
    allow: tuple[Literal["beard", "mark"], ...] = Field(
        default=(), description="`beard` or `mark`, to [treat it on purpose](skin.md#what-is-treated)"
    )
    eyewear: EyewearKind = Field(
        default="shields", description="what covers the eyes. The camera [checks it](living.md) before it fires"
    )
    firing: Literal["planned", "fixed"] = Field(
        default="planned", description="chosen shots, or the paper's fixed rate"
    )
    passes: Count = Field(default=1, ge=1, le=10, description="times over each region")
    overlap: Number = Field(default=0.2, ge=0.0, le=0.6, description="share of skin to hit twice in a pass, at most")
    min_coverage: Number = Field(
        default=0.95, ge=0, le=1, description="the verdict fails below it; for [a given path](paths.md), only if set"
    )
    max_overlap: Number | None = Field(
        default=None, ge=0, le=1, description="the verdict fails above it; 0.05 more than `overlap` unless given"
    )
    skin_type: Count | None = Field(
        default=None,
        ge=1,
        le=DARKEST_SKIN_TYPE,
        description="Fitzpatrick type. Unless given, a scan is judged as the darkest, and a generated head as its own",
    )
    skin_temperature: Number = Field(default=34.0, ge=10, le=40, description="°C before the first pulse")
    air_cooling: Number = Field(
        default=10.0, ge=0, le=1000, description="W/m²/K from the skin to the air: 10 if still, some 200 under a jet"
    )
    while_cooling: Literal["move_on", "wait"] = Field(
        default="move_on", description="where skin is too warm for a shot: come back to it later, or slow down"
    )
    target_temperature: Number | None = Field(
        default=None, ge=20, le=48, description="°C to [bring each region to](heat.md), in place of counted passes"
    )
    hold_time: Number = Field(default=20.0, gt=0, le=300, description="s for which it is then kept there")
    min_held_share: Number = Field(default=0.8, ge=0, le=1, description="the verdict fails below this `held_share`")

    @model_validator(mode="after")
    def _heats_in_one_way(self) -> Self:
        if self.target_temperature is None:
            return self
        if self.target_temperature <= self.skin_temperature:
            raise ValueError("has a target_temperature that is not above its skin_temperature")
        if self.passes > 1 or self.firing == "fixed":
            raise ValueError("has a target_temperature, which decides each pulse. Leave out `passes` and `firing`")
        return self

    @property
    def overlap_limit(self) -> float:
        if self.target_temperature is not None:
            return 1.0
        return self.overlap + 0.05 if self.max_overlap is None else self.max_overlap


class KeepOutSettings(Table):
    """A mole or a tattoo. One named after a brow, the lips, the nostrils or the hair replaces the template's."""

    name: str = Field(default="keep-out", min_length=1, max_length=80, description="shown in the report")
    point: Point | None = Field(default=None, description="centre, on the skin")
    radius: Number | None = Field(default=None, gt=0, le=0.05, description="m, with `point`")
    polygon: Polygon | None = Field(default=None, description="points on the skin, in order, instead of `point`")

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if (self.point is None) != (self.radius is None) or (self.point is None) == (self.polygon is None):
            raise ValueError("needs either `point` with `radius`, or `polygon`")
        return self


class RegionSettings(Table):
    """What differs for one region. A name that twin does not know is a clinician's own area: an outline, or lesions."""

    outline: Polygon | None = Field(
        default=None, description="points on the skin, in order; keep-outs are still cut from it"
    )
    lesions: tuple[Point, ...] | None = Field(
        default=None, min_length=1, max_length=200, description="points on the skin, which each get one centred pulse"
    )
    pulse_energy: Number | None = Field(default=None, gt=0, le=100, description="J; `laser.pulse_energy` unless given")
    fluence: Fluence | None = Field(default=None, description='instead of that, over the spot, as `"2.5 J/cm2"`')
    passes: Count | None = Field(default=None, ge=1, le=10, description="`treatment.passes` unless given")
    landmarks: tuple[Point, ...] | None = Field(
        default=None, description="the region's registration landmarks, as many as its template has"
    )
    weights: tuple[Annotated[Number, Field(gt=0)] | tuple[Point, Point, Point], ...] | None = Field(
        default=None, description="a number, or a 3 × 3 inverse covariance, for each landmark; the paper's unless given"
    )
    smoothing: Number = Field(default=0.5, ge=0, le=1000, description="the thin-plate spline's λ")

    @model_validator(mode="after")
    def _one_dose(self) -> Self:
        if self.fluence and self.pulse_energy:
            raise ValueError("has both `fluence` and `pulse_energy`. Give one")
        return self
