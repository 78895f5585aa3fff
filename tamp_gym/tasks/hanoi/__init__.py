"""Hanoi: the tower puzzle, with discs that the hand can take only from a few angles.

After Ren, Chalvatzaki and Peters, "Extended tree search for robot task and motion planning".
"""

import math
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem
from tamp_gym.tasks.furniture import PALETTE, STONE, workbench
from tamp_gym.world import AROUND, Body, Cylinder, Goal, Pose, Region, Scene, load_robot

_DOMAIN = Path(__file__).with_name("domain.pddl")
_PEG = Cylinder(0.03, 0.1)
_KNOB = Cylinder(0.018, 0.07)
_PLATE = 0.012


def hanoi(name: str, seed: int, rng: np.random.Generator, count: int) -> Problem:
    x, y = rng.uniform(0.62, 0.68), rng.uniform(-0.1, 0.1)
    across = math.atan2(y, x) + math.pi / 2 + rng.uniform(-0.2, 0.2)
    offsets = (-rng.uniform(0.125, 0.15), 0.0, rng.uniform(0.125, 0.15))
    spots = [(x + offset * math.cos(across), y + offset * math.sin(across)) for offset in offsets]
    pegs = tuple(
        Body(f"peg{i + 1}", (_PEG,), Pose.at(*spot, _PEG.height / 2), STONE)
        for i, spot in enumerate(spots)
    )

    # A disc is a plate with a knob on it. The next disc stands on that knob. disc1 is the smallest.
    discs = []
    for i in range(count):
        plate = Cylinder(0.03 + 0.01 * i, _PLATE, (0, 0, -(_KNOB.height + _PLATE) / 2))
        top = _PEG.height + (count - i) * (_PLATE + _KNOB.height)
        pose = Pose.at(*spots[0], top - _KNOB.height / 2)
        discs.append(Body(f"disc{i + 1}", (_KNOB, plate), pose, PALETTE[i], (AROUND,)))

    robot, names = load_robot("panda"), [disc.name for disc in discs]
    regions = tuple(Region.on_top(body.name, body, (0.0, 0.0)) for body in (*pegs, *discs))
    goal = Goal(on=tuple(pairwise((*names, "peg3"))))
    return manipulation_problem(
        name,
        seed,
        Scene(robot, robot.at_rest(), (workbench(), *pegs), tuple(discs), regions, goal),
        dict(pairwise((*names, "peg1"))),
        domain=_DOMAIN,
        stackable=(*combinations(names, 2), *((disc, peg.name) for disc in names for peg in pegs)),
        init=(("Clear", "disc1"), ("Clear", "peg2"), ("Clear", "peg3")),
    )
