"""A digital twin of a robotic laser skincare cell."""
