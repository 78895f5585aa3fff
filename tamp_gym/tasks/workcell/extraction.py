"""Extraction: each red box is in a niche, whose mouth a blue box closes."""

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import GivenPose, Problem
from tamp_gym.symbolic import Detour
from tamp_gym.tasks.furniture import BOARD, compartment
from tamp_gym.tasks.workcell.cell import (
    BLUE,
    FRONT,
    RED,
    TABLE_HEIGHT,
    TOP,
    box,
    cell,
    low_table,
    within,
)
from tamp_gym.world import Region

_RED, _BLUE = (0.12, 0.12, 0.2), (0.1, 0.2, 0.24)
_NICHE = (0.18, 0.26, 0.28)


def extraction(name: str, seed: int, rng: np.random.Generator) -> Problem:
    source = low_table("pick-table", rng, -0.75, (0.46, 1.2), distance=0.95)
    target = low_table("place-table", rng, 1.05, (0.4, 0.6))
    niches, bodies, given = [], [], []
    for number, side in ((1, -1), (2, 1)):
        red, blue, y = f"red{number}", f"blue{number}", side * rng.uniform(0.15, 0.18)
        base = within(source.pose, 0.13, y, BOARD / 2)
        niches.append(compartment(f"niche{number}", base, _NICHE, TABLE_HEIGHT))
        dx, dy, yaw = rng.uniform(-1, 1, 3) * (0.01, 0.02, 0.1)
        bodies.append(
            box(red, _RED, within(base, dx, dy, (BOARD + _RED[2]) / 2, yaw), RED, TOP, FRONT)
        )
        dx, dy, yaw = rng.uniform(-1, 1, 3) * (0.005, 0.02, 0.05)
        pose = within(source.pose, dx - 0.03, y + dy, _BLUE[2] / 2, yaw)
        bodies.append(box(blue, _BLUE, pose, BLUE, TOP, FRONT))
        given += [
            GivenPose(red, target.name, within(target.pose, 0.05, side * 0.16, _RED[2] / 2)),
            GivenPose(blue, source.name, within(source.pose, 0.05, side * 0.48, _BLUE[2] / 2)),
        ]

    regions = (Region.on_top(table.name, table) for table in (source, target))
    goal = {"red1": target.name, "red2": target.name}
    return manipulation_problem(
        name,
        seed,
        cell((source, target, *niches), bodies, regions, goal),
        {"red1": "niche1", "red2": "niche2", "blue1": source.name, "blue2": source.name},
        stackable=((pose.body, pose.region) for pose in given),
        hint=(Detour(("place", f"blue{n}"), ("pick", f"red{n}")) for n in (1, 2)),
        given_poses=given,
    )
