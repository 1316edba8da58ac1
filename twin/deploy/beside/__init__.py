"""The processes that run beside the control loop, so that nothing they do can hold up a tick, or its interpreter."""
