"""The guards, the supervisor, the gate and the fence."""
