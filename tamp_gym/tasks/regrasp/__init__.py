"""Regrasp: a box leaves its drawer only by the top grasp, and enters the shelf only by another.

After Ren, Chalvatzaki and Peters, "Extended tree search for robot task and motion planning".
"""

import math
from pathlib import Path

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem
from tamp_gym.symbolic import Detour
from tamp_gym.tasks.furniture import (
    BOARD,
    PALETTE,
    STONE,
    block,
    compartment,
    facing_robot,
    open_box,
    workbench,
)
from tamp_gym.world import Goal, Region, Scene, load_robot

_DOMAIN = Path(__file__).with_name("domain.pddl")
_BOX = (0.09, 0.05, 0.18)
_SHELF = (0.2, 0.34, 0.223)


def regrasp(name: str, seed: int, rng: np.random.Generator) -> Problem:
    drawer = open_box("drawer", facing_robot(rng, -0.95, 0.5, BOARD / 2), (0.18, 0.18, 0.16))
    x, y, _ = facing_robot(rng, 0.0, 0.6, 0).position
    table = block("table", (0.2, 0.2, 0.1), x, y, 0, STONE, math.atan2(y, x))
    shelf = compartment("shelf", facing_robot(rng, 0.95, 0.72, 0.2 - BOARD / 2), _SHELF)
    x, y = drawer.pose.position[:2] + rng.uniform(-0.015, 0.015, 2)
    box = block("box", _BOX, x, y, BOARD, PALETTE[1], rng.uniform(-math.pi, math.pi))

    robot, floor = load_robot("panda"), (0, 0, BOARD / 2)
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
