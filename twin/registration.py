"""Registers the environments with Gymnasium, by name only, so that importing `twin` stays quick."""

import gymnasium

MAX_EPISODE_STEPS = 300


def register_environments() -> None:
    for name in ("LaserTreatment", "LaserTreatmentJoint"):
        gymnasium.register(f"{name}-v0", f"twin.envs.treatment:{name}", max_episode_steps=MAX_EPISODE_STEPS)
