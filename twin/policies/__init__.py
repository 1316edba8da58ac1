"""Policies, which steer one pulse at a time: the built-in ones, what they observe, and the segment that runs one."""
