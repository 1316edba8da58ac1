"""The twin behind the protocols of the real devices."""
