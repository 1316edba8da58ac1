"""What a history of temperature does to tissue."""

import numpy as np

from twin.arrays import Floats

FIRST_DEGREE_BURN = 0.53
_ARRHENIUS_LOG_RATE = np.log(3.1e98)  # of 1/s
_ARRHENIUS_KELVIN = 75_000.0


def cem43(times: Floats, celsius: Floats) -> Floats:
    """Cumulative equivalent minutes at 43 °C of histories along the last axis."""
    rates = np.where(celsius < 43, 0.25, 0.5) ** np.maximum(43 - celsius, -500)
    return np.asarray(np.trapezoid(rates, times, axis=-1) / 60)


def arrhenius(times: Floats, celsius: Floats) -> Floats:
    """Henriques' damage integral Ω of histories along the last axis."""
    return np.asarray(
        np.trapezoid(np.exp(_ARRHENIUS_LOG_RATE - _ARRHENIUS_KELVIN / (celsius + 273.15)), times, axis=-1)
    )


def harmless_celsius(damage: float, seconds: float) -> float:
    """The temperature that does that much damage if it is held so long."""
    return float(_ARRHENIUS_KELVIN / (_ARRHENIUS_LOG_RATE - np.log(damage / seconds)) - 273.15)
