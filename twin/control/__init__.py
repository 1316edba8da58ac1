"""The device protocols, controller, supervisor and head tracking."""
