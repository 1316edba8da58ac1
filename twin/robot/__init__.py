"""UR kinematics, limits and shape."""
