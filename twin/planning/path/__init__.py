"""Where the tool goes: over a region, and between regions."""
