"""The nine landmarks: finding them, checking them, and the template that hangs on them."""
