"""Regrasp: a box leaves its drawer only by the top grasp, and enters the shelf only by another.

After Ren, Chalvatzaki and Peters, "Extended tree search for robot task and motion planning".
"""

import math
from pathlib import Path

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem
from tamp_gym.symbolic import Detour
from tamp_gym.tasks.furniture import PALETTE, STONE, block, workbench
from tamp_gym.world import Body, Box, Goal, Pose, Region, Scene, load_robot

_DOMAIN = Path(__file__).with_name("domain.pddl")
_BOX = (0.09, 0.05, 0.18)
_HEADROOM = 0.223
_BOARD = 0.01


def regrasp(name: str, seed: int, rng: np.random.Generator) -> Problem:
    drawer = _drawer(_facing_robot(rng, -0.95, 0.5, _BOARD / 2))
    x, y, _ = _facing_robot(rng, 0.0, 0.6, 0).position
    table = block("table", (0.2, 0.2, 0.1), x, y, 0, STONE, math.atan2(y, x))
    shelf = _shelf(_facing_robot(rng, 0.95, 0.72, 0.2 - _BOARD / 2))
    x, y = drawer.pose.position[:2] + rng.uniform(-0.015, 0.015, 2)
    box = block("box", _BOX, x, y, _BOARD, PALETTE[1], rng.uniform(-math.pi, math.pi))

    robot, floor = load_robot("panda"), (0, 0, _BOARD / 2)
    regions = (
        Region("drawer", "drawer", (0.16, 0.16), floor),
        Region.on_top("table", table),
        Region("shelf", "shelf", (0.16, 0.26), floor),
    )
    fixed, goal = (workbench(), drawer, table, shelf), Goal(on=(("box", "shelf"),))
    return manipulation_problem(
        name,
        seed,
        Scene(robot, robot.at_rest(), fixed, (box,), regions, goal),
        {"box": "drawer"},
        domain=_DOMAIN,
        init=(("Located", "box"),),
        goal=(("Located", "box"),),
        hint=(Detour(("place", "box", "table")),),
    )


def _facing_robot(rng: np.random.Generator, bearing: float, distance: float, z: float) -> Pose:
    """A pose near these polar coordinates, whose x axis points away from the robot."""
    bearing, distance = bearing + rng.uniform(-0.1, 0.1), distance + rng.uniform(-0.03, 0.03)
    return Pose.at(distance * math.cos(bearing), distance * math.sin(bearing), z, bearing)


def _drawer(pose: Pose) -> Body:
    """An open box, whose walls end just under the top of the body in it."""
    inside, height = 0.18, 0.16
    outside, out, z = inside + 2 * _BOARD, (inside + _BOARD) / 2, (height + _BOARD) / 2
    walls = (
        *(Box((_BOARD, outside, height), (x, 0, z)) for x in (-out, out)),
        *(Box((inside, _BOARD, height), (0, y, z)) for y in (-out, out)),
    )
    return Body("drawer", (Box((outside, outside, _BOARD)), *walls), pose, (0.58, 0.45, 0.34))


def _shelf(pose: Pose) -> Body:
    """A compartment that is open only towards the robot, and whose walls stand on the bench."""
    depth, width, below, above = 0.2, 0.34, pose.position[2], _HEADROOM + 1.5 * _BOARD
    height, z, out = below + above, (above - below) / 2, (width + _BOARD) / 2
    parts = (
        *(Box((depth, width, _BOARD), (0, 0, level)) for level in (0, _HEADROOM + _BOARD)),
        *(Box((depth, _BOARD, height), (0, y, z)) for y in (-out, out)),
        Box((_BOARD, width + 2 * _BOARD, height), ((depth + _BOARD) / 2, 0, z)),
    )
    return Body("shelf", parts, pose, (0.90, 0.88, 0.82))
