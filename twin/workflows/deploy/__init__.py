"""Run a rehearsed plan on the real cell."""
