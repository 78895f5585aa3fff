"""Where everything is at one moment."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tamp_gym.world.pose import Array, frozen

_NO_GRASP = frozen(np.eye(4))


@dataclass(frozen=True, slots=True, eq=False)
class WorldState:
    """An immutable value: its arrays are read-only, and every change gives a new state."""

    q: Array
    """The robot's configuration, a value for each of `Robot.joints`."""
    poses: Array
    """Each movable body's pose, shape (movable, 4, 4). The held body's is where it last stood."""
    held: int | None = None
    """The held body's index in `poses`."""
    grasp: Array = field(default_factory=lambda: _NO_GRASP)
    """The held body's pose in the tool's frame."""

    def __post_init__(self) -> None:
        for array in (self.q, self.poses, self.grasp):
            frozen(array)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since numpy's copies come back writeable.
        return WorldState, (self.q, self.poses, self.held, self.grasp)

    def at(self, q: Array) -> "WorldState":
        """The robot moved to `q`."""
        return WorldState(q, self.poses, self.held, self.grasp)

    def holding(self, body: int, grasp: Array) -> "WorldState":
        return WorldState(self.q, self.poses, body, grasp)

    def released(self, pose: Array) -> "WorldState":
        """The held body let go at `pose`."""
        poses = self.poses.copy()
        poses[self.held] = pose
        return WorldState(self.q, poses)
