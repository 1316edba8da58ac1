"""A path that is run as it was given, and not laid out to fill a region: anyone's own, or a skill's as it was shown."""
