"""What each patch of a face is, and how far light stays from what is not skin."""
