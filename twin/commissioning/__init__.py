"""Look at a head from several sides, and work out the mounts or the face from what was seen."""
