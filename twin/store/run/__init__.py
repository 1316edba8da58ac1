"""A run folder."""
