"""The regions to treat, and what is left of each."""
