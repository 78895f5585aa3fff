"""ShelfRegrasp: a box leaves its bin only by its top, and enters the shelf only by its front."""

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import GivenPose, Problem
from tamp_gym.symbolic import Detour
from tamp_gym.tasks.furniture import BOARD, compartment, facing_robot, open_box
from tamp_gym.tasks.workcell.cell import FRONT, RED, TOP, box, cell, low_table, within
from tamp_gym.world import Region

_BOX = (0.12, 0.14, 0.2)
_SHELF = (0.26, 0.5, 0.29)
"""Its headroom is less than the box and the tool together."""


def shelf_regrasp(name: str, seed: int, rng: np.random.Generator) -> Problem:
    bin_ = open_box("bin", facing_robot(rng, -1.0, 0.8, BOARD / 2), (0.3, 0.3, 0.24))
    table = low_table("table", rng, 0.0, (0.4, 0.4), distance=0.95)
    shelf = compartment("shelf", facing_robot(rng, 1.0, 1.1, 0.5), _SHELF)
    dx, dy, yaw = rng.uniform(-1, 1, 3) * (0.03, 0.03, np.pi)
    on_board = (BOARD + _BOX[2]) / 2
    body = box("box", _BOX, within(bin_.pose, dx, dy, on_board, yaw), RED, TOP, FRONT)

    regions = (
        Region.on_top("table", table),
        Region("shelf", "shelf", (0.2, 0.4), (0, 0, BOARD / 2)),
    )
    return manipulation_problem(
        name,
        seed,
        cell((bin_, table, shelf), (body,), regions, {"box": "shelf"}),
        {"box": "bin"},
        hint=(Detour(("place", "box", "table")),),
        given_poses=(
            GivenPose("box", "table", within(table.pose, 0, 0, _BOX[2] / 2)),
            GivenPose("box", "shelf", within(shelf.pose, -0.03, 0, on_board)),
        ),
    )
