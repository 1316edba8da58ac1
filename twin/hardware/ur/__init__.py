"""The UR5 and UR5e, through ur_rtde."""
