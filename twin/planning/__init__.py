"""From a skill and a face to a path, shots, timing and joints."""
