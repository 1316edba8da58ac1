"""Landmark files, and the scan that goes with them."""

from twin.store.landmarks.formats import read_picks
from twin.store.landmarks.own_format import write_landmarks
from twin.store.landmarks.subject import Subject, read_subject

__all__ = ["Subject", "read_picks", "read_subject", "write_landmarks"]
