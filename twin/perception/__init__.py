"""Frames in, stamped estimates out."""
