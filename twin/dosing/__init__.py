"""Fluence and heat on the skin."""
