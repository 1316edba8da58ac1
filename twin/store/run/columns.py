"""The names of the columns that several of our tables share."""

JOINTS = [f"q{number}" for number in range(1, 7)]
HEAD = [f"head_{axis}" for axis in ("x", "y", "z", "rx", "ry", "rz")]
