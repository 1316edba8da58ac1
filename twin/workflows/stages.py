"""The stages of a rehearsal, for whoever shows its progress."""

from collections.abc import Callable

Progress = Callable[[str, float], None]  # the stage, and the share of the whole job that is done

# The share of the job that is done as each stage begins, about as they take on a whole face.
LEARNING_AT = 0.1
PLANNING_AT = 0.15
REHEARSING_AT = 0.4
MEASURING_AT = 0.85
WRITING_AT = 0.9


def unwatched(stage: str, share: float) -> None:
    """The progress of a job that nobody watches."""
