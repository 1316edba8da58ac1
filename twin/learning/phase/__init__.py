"""From the time of a take to the phase of its rhythm."""
