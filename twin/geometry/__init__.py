"""Frames, manifolds, spherelets and thin-plate splines."""
