"""Registers the environments with Gymnasium, by name only, so that importing `twin` stays quick."""

import warnings

import gymnasium

MAX_EPISODE_STEPS = 300
_MOST_HEATING_STEPS = 3000
_PRESETS: dict[str, dict[str, object]] = {
    "v0": {
        "world": "ideal",
        "tracker": "model",
        "living": False,
        "arm": {"servo_lag": 0.024, "dead_time": 0.0},  # with no dead time to wait out, a step lasts exactly `dt`
        "training_heads": 1_000_000,
        "plain": True,
    },
    "v1": {"world": "typical"},
}


def register_environments() -> None:
    # Gymnasium calls any version but the newest out of date. Ours are different tasks, and both are kept.
    warnings.filterwarnings("ignore", r".*LaserTreatment(Joint)?-v0 is out of date", DeprecationWarning)
    for name, by_joints in (("LaserTreatment", False), ("LaserTreatmentJoint", True)):
        for version, preset in _PRESETS.items():
            gymnasium.register(
                f"{name}-{version}",
                "twin.envs.treatment:TreatmentEnv",
                vector_entry_point="twin.envs.vector:BatchedVectorEnv",
                max_episode_steps=MAX_EPISODE_STEPS,
                kwargs=preset | {"by_joints": by_joints},
            )
    gymnasium.register(
        "SkinHeating-v0",
        "twin.envs.heating:HeatingEnv",
        vector_entry_point="twin.envs.vector:heating",
        max_episode_steps=_MOST_HEATING_STEPS,
        kwargs={"world": "typical", "living": False, "plain": True},
    )
