"""The true skin and the true thermal camera: their figures, and drawing them. docs/truth.md lists the ranges."""

import math
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from twin.dosing.tissue import BELIEVED, Tissue
from twin.geometry.frames import unit
from twin.settings.cell import Cell
from twin.settings.scenario import WorldName
from twin.settings.table import Number, Six, Table

_STREAM = 0x4EA7  # keeps these draws apart from the others that a run's seed makes
_SHUTTER_EVERY = 120.0  # s


class SkinTruth(Table):
    """How the skin really takes up light, and carries heat."""

    melanin_ratio: Number = Field(ge=0.1, le=5, description="the skin's melanin ÷ that of its believed type")
    melanin_variation: Number = Field(
        default=0.0, ge=0, le=0.5, description="relative deviation of melanin over the face, in patches of 10 to 30 mm"
    )
    epidermis: Number = Field(
        default=BELIEVED.epidermis, ge=4e-5, le=3e-4, description="m thick, which holds that same amount of melanin"
    )
    blood: Number = Field(default=BELIEVED.blood, ge=0, le=0.05, description="share of the dermis")
    conductivity: Number = Field(default=BELIEVED.conductivity, ge=0.15, le=0.7, description="W/m/K")
    temperature_error: Number = Field(
        default=0.0, ge=-10, le=6, description="K by which it starts warmer than `treatment.skin_temperature`"
    )

    @property
    def tissue(self) -> Tissue:
        return Tissue(self.epidermis, self.blood, self.conductivity)


class ThermalTruth(Table):
    """The simulated thermal camera's real timing and errors."""

    stamp_error: Number = Field(ge=-0.2, le=0.2, description="s by which a frame's stamp is later than its exposure")
    noise: Number = Field(ge=0, le=2, description="K in each pixel")
    gain: Number = Field(ge=0, le=2, description="a difference read ÷ the true one")
    offset: Number = Field(ge=-20, le=20, description="K by which it reads high at first")
    drift: Number = Field(ge=-1, le=1, description="K/s by which that grows, until the next shutter")
    unevenness: Number = Field(
        ge=0, le=2, description="K, RMS, of each of two smooth patterns: one on the image and one on the skin"
    )
    mount_error: Six = Field(description="a shift and a rotation vector, in the camera's frame")
    shutter_at: Number | None = Field(
        default=None, ge=0, description="s at which the image first freezes for a second, as it does every two minutes"
    )
    lost_at: Number | None = Field(default=None, ge=0, description="s from which no frame comes")

    def since_shutter(self, time: float) -> float | None:
        """Seconds since the shutter last closed, if it has."""
        return None if self.shutter_at is None or time < self.shutter_at else (time - self.shutter_at) % _SHUTTER_EVERY


class _Ranges(NamedTuple):
    """The most that each is off, either way, as a share or in its unit. `blood` and `noise` only multiply."""

    melanin_variation: float = 0.0
    epidermis: float = 0.0
    blood: float = 1.0
    conductivity: float = 0.0
    temperature_error: float = 0.0
    stamp_error: float = 0.0
    noise: float = 1.0
    gain: float = 0.0
    offset: float = 0.0
    drift: float = 0.0
    unevenness: float = 0.0
    mount_shift: float = 0.0
    mount_turn: float = 0.0


_WORLDS: dict[WorldName, _Ranges] = {
    "ideal": _Ranges(),
    "typical": _Ranges(0.08, 0.2, 3, 0.1, 0.5, 0.008, 1.5, 0.03, 5, 0.02, 0.3, 0.0005, math.radians(0.2)),
    "hard": _Ranges(0.15, 0.35, 6, 0.2, 1.0, 0.02, 2.5, 0.08, 5, 0.05, 0.6, 0.001, math.radians(0.5)),
}


def drawn_for_heat(name: WorldName, cell: Cell, seed: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of `[skin]` other than its melanin, and those of `[thermal]`."""
    most = _WORLDS[name]
    rng = np.random.default_rng([seed, _STREAM])

    def within(limit: float) -> float:
        return rng.uniform(-limit, limit) + 0.0  # adding zero turns −0.0 into 0.0

    skin = {
        "melanin_variation": rng.uniform(most.melanin_variation / 2, most.melanin_variation),
        "epidermis": BELIEVED.epidermis * (1 + within(most.epidermis)),
        "blood": BELIEVED.blood * rng.uniform(1, most.blood),
        "conductivity": BELIEVED.conductivity * (1 + within(most.conductivity)),
        "temperature_error": within(most.temperature_error),
    }
    mount_error = unit(rng.normal(size=(2, 3))) * rng.uniform(0, [[most.mount_shift], [most.mount_turn]]) + 0.0
    thermal = {
        "stamp_error": min(within(most.stamp_error), cell.thermal.latency),
        "noise": min(cell.thermal.noise * rng.uniform(1, most.noise), 2.0),
        "gain": 1 + within(most.gain),
        "offset": within(most.offset),
        "drift": within(most.drift),
        "unevenness": rng.uniform(most.unevenness / 2, most.unevenness),
        "mount_error": mount_error.ravel().tolist(),
        "shutter_at": None if name == "ideal" else rng.uniform(0, _SHUTTER_EVERY),
    }
    return skin, thermal
