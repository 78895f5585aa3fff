"""Clutter: blue and green blocks are sorted onto their colour's table, among red ones.

After Thomason and Knepper, "A unified sampling-based approach to integrated task and motion
planning".
"""

import cmath
import math
from dataclasses import replace

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem
from tamp_gym.symbolic import Detour
from tamp_gym.tasks.furniture import PALETTE, WOOD, block, table
from tamp_gym.world import Body, Goal, Pose, Region, Scene, load_robot

DISTRACTORS = 14
"""How many red blocks there are, unless fewer are asked for."""

_COLORS = {"green": PALETTE[0], "red": PALETTE[1], "blue": PALETTE[2]}
_TABLES = {
    "green-table": (0.70, 0.84, 0.72),
    "blue-table": (0.68, 0.78, 0.92),
    "table1": WOOD,
    "table2": WOOD,
}
_TOP, _HEIGHT = 0.5, 0.6
_SIDE, _SHORT, _TALL = 0.04, 0.1, 0.16
_CELL = 0.16
"""The pitch of a table's 3 x 3 places. It leaves the hand room to come down on each."""
_CLOSE = 0.044
"""The pitch of a row that neither the fingers nor the palm fit into."""
_GROUPS = 8
_HEMMED = (0, 3, 6)
"""The groups that stand in a close row in half of the layouts."""

_Spot = tuple[complex, float]
"""A position on the level, and a yaw."""


def clutter(
    name: str, seed: int, rng: np.random.Generator, count: int, distractors: int = DISTRACTORS
) -> Problem:
    """Group i is a block to sort, a tall red one and a short red one, all on table i % 4.

    Every group is drawn, so leaving blocks out moves no other. The PDDL is the same for all seeds.
    """
    tables, places = _tables(rng)
    robot = load_robot("mobile-panda")
    start = robot.at_rest((*rng.uniform(-0.15, 0.15, 2), rng.uniform(-math.pi, math.pi)))

    supports: dict[str, str] = {}
    targets, red, wanted, hint = [], [], [], []
    for i in range(_GROUPS):
        support, color = tables[i % 4].name, ("blue", "green")[i % 2]
        own, tall, short = (places[i % 4].pop() for _ in range(3))
        if i in _HEMMED and rng.random() < 0.5:
            # The tall one closes the top grasp, and the two together close all four sides.
            at, yaw = own
            tall, short = ((at + cmath.rect(step, yaw), yaw) for step in (_CLOSE, -_CLOSE))
        target, guard, other = f"{color}{i // 2 + 1}", f"red{2 * i + 1}", f"red{2 * i + 2}"
        supports |= dict.fromkeys((target, guard, other), support)
        red += [_block(guard, "red", _TALL, tall), _block(other, "red", _SHORT, short)]
        if i < count:
            targets.append(_block(target, color, _SHORT, own))
            wanted.append((target, f"{color}-table"))
            if i in _HEMMED and 2 * i < distractors:
                hint.append(Detour(("place", guard, support), ("pick", target)))

    regions = tuple(Region.on_top(each.name, each) for each in tables)
    movable = (*targets, *red[:distractors])
    scene = Scene(robot, start, tables, movable, regions, Goal(on=tuple(wanted)))
    return manipulation_problem(name, seed, scene, supports, hint=hint)


def _tables(rng: np.random.Generator) -> tuple[tuple[Body, ...], list[list[_Spot]]]:
    """Four tables round the origin, and each one's places in a random order."""
    model, tables, places = table(_TOP, _TOP, _HEIGHT), [], []
    for corner, (name, color) in zip(rng.permutation(4).tolist(), _TABLES.items(), strict=True):
        x, y, yaw = rng.uniform(-1, 1, 3) * (0.05, 0.05, 0.2)
        centre = (1.3 + 1.3j) * 1j**corner + complex(x, y)
        pose = Pose.at(centre.real, centre.imag, model.pose.position[2], yaw)
        tables.append(replace(model, name=name, pose=pose, color=color))

        cells = rng.permutation(9)
        dx, dy, turns = rng.uniform(-1, 1, (3, 9))
        local = _CELL * (cells // 3 - 1 + 1j * (cells % 3 - 1)) + 0.01 * (dx + 1j * dy)
        spots = centre + local * cmath.rect(1, yaw)
        places.append(list(zip(spots.tolist(), (math.pi * turns).tolist(), strict=True)))
    return tuple(tables), places


def _block(name: str, color: str, height: float, spot: _Spot) -> Body:
    at, yaw = spot
    return block(name, (_SIDE, _SIDE, height), at.real, at.imag, _HEIGHT, _COLORS[color], yaw)
