"""Culprit: the tool reaches a box past a panel, but the box fits out only once that is gone."""

from dataclasses import replace

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import GivenPose, Problem
from tamp_gym.symbolic import Detour
from tamp_gym.tasks.furniture import BOARD, compartment, facing_robot
from tamp_gym.tasks.workcell.cell import BLUE, FLOOR, FRONT, RED, box, cell, low_table, within
from tamp_gym.world import Box, Region

_SIDE = 0.22
_GAP = 0.2
"""Between the panel and the fixed part of the cupboard's front: a little less than the box."""
_CUPBOARD = (0.46, 0.8, 0.46)
_PANEL = (0.04, 0.36, 0.42)


def culprit(name: str, seed: int, rng: np.random.Generator) -> Problem:
    depth, width, height = _CUPBOARD
    front, side = (_PANEL[0] - depth) / 2, rng.choice((-1, 1))
    # Across the front from one side: a slit, the panel, the gap, and a fixed wall.
    panel_y = width / 2 - 0.02 - _PANEL[1] / 2
    gap_y = panel_y - (_PANEL[1] + _GAP) / 2
    wall = gap_y - _GAP / 2 + width / 2
    at = (front, side * (wall - width) / 2, (height + BOARD) / 2)
    cupboard = compartment("cupboard", facing_robot(rng, 0.0, 1.15, 0.35), _CUPBOARD)
    cupboard = replace(cupboard, parts=(*cupboard.parts, Box((_PANEL[0], wall, height), at)))

    pose = within(cupboard.pose, front, side * panel_y, (BOARD + _PANEL[2]) / 2)
    panel = box("panel", _PANEL, pose, BLUE, FRONT)
    dx, dy, yaw = rng.uniform(-1, 1, 3) * (0.008, 0.02, 0.04)
    pose = within(cupboard.pose, 0.02 + dx, side * gap_y + dy, (BOARD + _SIDE) / 2, yaw)
    cube = box("box", (_SIDE, _SIDE, _SIDE), pose, RED, FRONT)

    table = low_table("table", rng, -side * 1.35, (0.5, 0.5), distance=0.95)
    x, y, _ = (spot := facing_robot(rng, side * 1.5, 0.9, _PANEL[2] / 2)).position
    regions = (Region.on_top("table", table), Region("floor", FLOOR.name, (0.5, 0.5), (x, y, 0.02)))
    return manipulation_problem(
        name,
        seed,
        cell((cupboard, table), (cube, panel), regions, {"box": "table"}),
        {"box": "cupboard", "panel": "cupboard"},
        stackable=(("box", "table"), ("panel", "floor")),
        hint=(Detour(("place", "panel"), ("pick", "box")),),
        given_poses=(
            GivenPose("box", "table", within(table.pose, 0, 0, _SIDE / 2)),
            GivenPose("panel", "floor", spot),
        ),
    )
