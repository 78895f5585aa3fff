"""Kitchen: each body is cleaned on the sink and cooked on a stove that barely holds them all.

After Ren, Chalvatzaki and Peters, "Extended tree search for robot task and motion planning".
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from tamp_gym.manipulation import manipulation_problem
from tamp_gym.mdp import Problem
from tamp_gym.tasks.furniture import PALETTE, WOOD, block
from tamp_gym.world import Goal, Region, Scene, load_robot, upright, yaw_of

_DOMAIN = Path(__file__).with_name("domain.pddl")
_COUNTERS = {"table": WOOD, "sink": (0.55, 0.72, 0.88), "stove": (0.33, 0.33, 0.36)}
_HEIGHT = 0.7


def kitchen(name: str, seed: int, rng: np.random.Generator, count: int) -> Problem:
    counters = []
    for i, (counter, color) in enumerate(_COUNTERS.items()):
        bearing, distance = (i - 1) * 1.5 + rng.uniform(-0.1, 0.1), rng.uniform(1.0, 1.15)
        x, y = distance * math.cos(bearing), distance * math.sin(bearing)
        yaw = bearing + rng.uniform(-0.3, 0.3)
        counters.append(block(counter, (0.22, 0.22, _HEIGHT), x, y, 0, color, yaw))

    # The bodies start in some of six places, in two rows with room for the fingers between them.
    bodies = []
    for i, place in enumerate(rng.permutation(6)[:count].tolist()):
        dx, dy, turn = rng.uniform(-1, 1, 3) * (0.004, 0.002, 0.04)
        local = upright((place // 3 - 0.5) * 0.14 + dx, (place % 3 - 1) * 0.082 + dy, 0, turn)
        pose = counters[0].pose.matrix() @ local
        x, y, yaw = pose[0, 3], pose[1, 3], yaw_of(pose)
        body = block(f"food{i + 1}", (0.07, 0.07, 0.1), x, y, _HEIGHT, PALETTE[i], yaw)
        bodies.append(replace(body, grasps=("+z",)))

    robot, names = load_robot("mobile-panda"), [body.name for body in bodies]
    start = robot.at_rest((*rng.uniform(-0.15, 0.15, 2), rng.uniform(-math.pi, math.pi)))
    regions = tuple(Region.on_top(counter.name, counter) for counter in counters)
    goal = Goal(on=tuple((body, "stove") for body in names))
    return manipulation_problem(
        name,
        seed,
        Scene(robot, start, tuple(counters), tuple(bodies), regions, goal),
        dict.fromkeys(names, "table"),
        domain=_DOMAIN,
        init=(("Sink", "sink"), ("Stove", "stove")),
        goal=(("Cooked", body) for body in names),
    )
