"""Thermal frames in, and out how much this skin absorbs."""
