"""The drivers of the real cell, their wire formats, and calibration."""
