"""Where the head is, and whether it moves."""
