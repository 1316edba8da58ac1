"""When: within the limits of the tool, the joints, the laser and the heat."""
