"""What the robot does during an action."""

from dataclasses import dataclass

import numpy as np

from tamp_gym.world import Array


@dataclass(frozen=True, slots=True, eq=False)
class Move:
    """The robot follows a polyline in joint space, shape (waypoints, joints), fingers included."""

    name: str
    """What the move is for, such as "drive", "reach", "approach", "close" or "lift"."""
    path: Array

    @property
    def length(self) -> float:
        """The path's length in joint space, with metres and radians counted alike."""
        return float(np.linalg.norm(np.diff(self.path, axis=0), axis=1).sum())


@dataclass(frozen=True, slots=True)
class Grip:
    """The fingers have closed on `body`, which moves with the tool from here on."""

    body: str


@dataclass(frozen=True, slots=True)
class Release:
    """The held body is let go, and stands on `region` from here on."""

    region: str


Motion = Move | Grip | Release


@dataclass(frozen=True, slots=True)
class Action:
    """A PDDL action with its arguments, and the motions that carry it out, if it needs any."""

    name: str
    args: tuple[str, ...]
    motions: tuple[Motion, ...] = ()
