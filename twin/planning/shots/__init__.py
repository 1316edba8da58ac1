"""Where the laser fires."""
