"""Registers the environments with Gymnasium, by name only, so that importing `twin` stays quick."""

import warnings

import gymnasium

MAX_EPISODE_STEPS = 300


def register_environments() -> None:
    # Gymnasium calls any version but the newest out of date. Ours are different tasks, and both are kept.
    warnings.filterwarnings("ignore", r".*LaserTreatment(Joint)?-v0 is out of date", DeprecationWarning)
    for name in ("LaserTreatment", "LaserTreatmentJoint"):
        gymnasium.register(f"{name}-v0", f"twin.envs.treatment:{name}", max_episode_steps=MAX_EPISODE_STEPS)
        gymnasium.register(f"{name}-v1", f"twin.envs.treatment:{name}V1", max_episode_steps=MAX_EPISODE_STEPS)
