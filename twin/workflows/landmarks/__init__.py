"""Propose the landmarks of a scan, and let a person settle them on a page."""
