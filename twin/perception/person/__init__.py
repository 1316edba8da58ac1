"""Whether the eyes are covered, and the skin is as it was scanned."""
