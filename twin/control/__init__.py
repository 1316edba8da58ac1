"""One step: readings and the newest estimates in, a target and a trigger out."""
