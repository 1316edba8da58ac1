"""The units of length that files may be in."""

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
