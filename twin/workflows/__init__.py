"""Whole jobs, from files in to files out."""
