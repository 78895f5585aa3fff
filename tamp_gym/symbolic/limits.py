"""The sizes past which a task is refused. Real ones stay far below them."""

from tamp_gym.errors import InputError

CHARACTERS = 1_000_000
"""In one file."""
NESTING = 100
"""Brackets within brackets."""
DEFINITIONS = 30
"""Derived predicates within derived predicates."""
GROUNDINGS = 1_000_000
"""Ground actions, and also the ways to fill the parameters of one action or stream."""
CASES = 4096
"""In a robot's task, the conjunctions that the formulas of one ground action may split into."""


class TooLarge(InputError):
    """A task with more than GROUNDINGS of something."""

    def __init__(self, what: str) -> None:
        super().__init__(f"the task is too large: it has over {GROUNDINGS:,} {what}.")
