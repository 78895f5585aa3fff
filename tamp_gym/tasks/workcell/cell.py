"""The cell that these tasks are set in: a floor with the arm in its middle, and low tables."""

from collections.abc import Iterable

import numpy as np

from tamp_gym.tasks.furniture import PALETTE, STONE, WOOD, Color, facing_robot
from tamp_gym.world import Body, Box, Goal, Pose, Region, Scene, Vector, load_robot, upright

TABLE_HEIGHT = 0.3
RED, BLUE = PALETTE[1], PALETTE[2]
TOP, FRONT = "+z", "-x"
"""Grasp directions. Bodies start with their x axis pointing away from the robot."""
FLOOR = Body("floor", (Box((3.0, 3.0, 0.04)),), Pose.at(0, 0, -0.02), STONE)


def cell(
    fixed: Iterable[Body], movable: Iterable[Body], regions: Iterable[Region], goal: dict[str, str]
) -> Scene:
    robot, wanted = load_robot("ur10"), Goal(on=tuple(goal.items()))
    return Scene(robot, robot.at_rest(), (FLOOR, *fixed), tuple(movable), tuple(regions), wanted)


def low_table(
    name: str, rng: np.random.Generator, bearing: float, size: tuple[float, float],
    distance: float = 0.85,
) -> Body:  # fmt: skip
    """A solid table that faces the robot. Its frame is in the middle of its top."""
    top = facing_robot(rng, bearing, distance, TABLE_HEIGHT)
    return Body(name, (Box((*size, TABLE_HEIGHT), (0, 0, -TABLE_HEIGHT / 2)),), top, WOOD)


def within(frame: Pose, x: float, y: float, z: float, yaw: float = 0.0) -> Pose:
    """The pose in the world that has these coordinates in `frame`."""
    return Pose.from_matrix(frame.matrix() @ upright(x, y, z, yaw))


def box(name: str, size: Vector, pose: Pose, color: Color, *grasps: str) -> Body:
    return Body(name, (Box(size),), pose, color, grasps)
