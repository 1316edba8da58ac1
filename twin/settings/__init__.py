"""What a scenario may set, with the defaults and the bounds of each key."""
