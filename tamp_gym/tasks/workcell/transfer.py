"""Transfer: three boxes go to another table, past more walls at each level."""

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import GivenPose, Problem
from tamp_gym.tasks.furniture import BOARD
from tamp_gym.tasks.workcell.cell import RED, TOP, box, cell, low_table, within
from tamp_gym.world import Body, Box, Region

_BOX = (0.12, 0.12, 0.12)
_TABLE = (0.4, 0.8)
_SPOTS = (-0.26, 0.0, 0.26)
_WALL_HEIGHT = 0.25


def transfer(name: str, seed: int, rng: np.random.Generator, level: int) -> Problem:
    source = low_table("pick-table", rng, -0.95, _TABLE)
    target = low_table("place-table", rng, 0.95, _TABLE)
    boxes, given = [], []
    for number, (y, goal_y) in enumerate(zip(_SPOTS, rng.permutation(_SPOTS), strict=True), 1):
        dx, dy, yaw = rng.uniform(-1, 1, 3) * (0.05, 0.015, 0.2)
        pose = within(source.pose, dx, y + dy, _BOX[2] / 2, yaw)
        boxes.append(box(f"box{number}", _BOX, pose, RED, TOP))
        given.append(
            GivenPose(f"box{number}", target.name, within(target.pose, 0, goal_y, _BOX[2] / 2))
        )

    walls = []
    if level == 2:
        walls = [_walls("pick-walls", source)]
    elif level == 3:
        walls = [_walls("pick-walls", source, -0.13, 0.13), _walls("place-walls", target)]
    names = [body.name for body in boxes]
    regions = (Region.on_top(table.name, table) for table in (source, target))
    return manipulation_problem(
        name,
        seed,
        cell((source, target, *walls), boxes, regions, dict.fromkeys(names, target.name)),
        dict.fromkeys(names, source.name),
        stackable=((body, target.name) for body in names),
        given_poses=given,
    )


def _walls(name: str, table: Body, *dividers: float) -> Body:
    """Walls round a table's top, and across it at each y of `dividers`."""
    (length, width), z = _TABLE, _WALL_HEIGHT / 2
    x, y = (length + BOARD) / 2, (width + BOARD) / 2
    parts = (
        *(Box((BOARD, width + 2 * BOARD, _WALL_HEIGHT), (side, 0, z)) for side in (-x, x)),
        *(Box((length, BOARD, _WALL_HEIGHT), (0, side, z)) for side in (-y, *dividers, y)),
    )
    return Body(name, parts, table.pose, (0.90, 0.88, 0.82))
