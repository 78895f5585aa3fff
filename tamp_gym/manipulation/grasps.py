"""The stream `sample-grasp`: where the hand takes hold of a body."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tamp_gym.geometry.interface import LINK_PADDING
from tamp_gym.mdp import Binding, Context, Decision, Failure, Focus
from tamp_gym.world import (
    AROUND,
    DIRECTIONS,
    Array,
    Part,
    Scene,
    WorldState,
    frozen,
    inverse,
    upright,
)

_DEPTH = 0.025
"""How far past a face the tool goes, in metres. Much more, and the palm would meet the body."""
_BELOW_TOP = 0.04
"""How far under a body's top a grasp from the side is, which keeps the wrist off the table."""
_FINGER_ROOM = 0.002
"""The least that each finger must be able to open beyond the body."""
_CUP = 0.002
"""How far from a face a suction tool stops. Its soft cups, which are not modelled, bridge that."""
_SIDES = {"+x": 0.0, "+y": math.pi / 2, "-x": math.pi, "-y": -math.pi / 2}


class Hold(NamedTuple):
    """One way to hold a body."""

    tool: Array
    """The tool's pose in the body's frame."""
    body: Array
    """The body's pose in the tool's frame."""
    finger: float | None
    """The finger joint's value when the fingers touch the body, or None for a suction tool."""


Grasp = tuple[Hold, ...]
"""The holds from one direction, which differ by a turn of the wrist. The arm may take any."""


def grasp_decision(scene: Scene, body: str) -> Decision | None:
    grasps = scene.body(body).grasps
    if grasps == (AROUND,):
        return Decision("grasp-angle", body, periodic=(True,))
    if len(grasps) > 1:
        return Decision("grasp-direction", body, options=tuple(map(DIRECTIONS.index, grasps)))
    return None


def grasp_focus(scene: Scene, world: WorldState, body: str) -> Focus:
    return Focus(world.poses[scene.index(body)])


def sample_grasp(
    context: Context, name: str, binding: Binding | None = None
) -> tuple[Grasp] | Failure:
    """The binding is an index into DIRECTIONS, or the hand's bearing from -pi to pi."""
    body, robot = context.scene.body(name), context.scene.robot
    part, sucks = body.parts[0], robot.finger is None
    if isinstance(binding, tuple):
        out = part.size[0] / 2 + _CUP if sucks else 0.0
        holds = _level(part, (2 * binding[0] - 1) * math.pi, out, 0.0, part.size[0], sucks)
    else:
        direction = body.grasps[0] if binding is None else DIRECTIONS[binding]
        holds = _from_direction(part, direction, sucks)
    grasp = tuple(h for h in holds if h.finger is None or h.finger + _FINGER_ROOM <= robot.open)
    return (grasp,) if grasp else Failure("the body is too wide for the fingers")


@lru_cache(maxsize=256)
def _from_direction(part: Part, direction: str, sucks: bool) -> Grasp:
    (x, y, z), depth = part.size, -_CUP if sucks else _DEPTH
    if direction == "+z":
        down = np.diag((1.0, -1.0, -1.0, 1.0))
        at = upright(*part.at) @ upright(0, 0, max(z / 2 - depth, 0))
        if sucks:
            return _both_ways(at @ down, None)
        return _both_ways(at @ down, y) + _both_ways(at @ upright(0, 0, 0, math.pi / 2) @ down, x)
    length, width = (x, y) if direction[1] == "x" else (y, x)
    out, up = max(length / 2 - depth, 0), max(z / 2 - _BELOW_TOP, 0)
    return _level(part, _SIDES[direction], out, up, width, sucks)


def _level(part: Part, bearing: float, out: float, up: float, width: float, sucks: bool) -> Grasp:
    """Holds by a level hand at `bearing`, with the tool `out` and `up` from the part's centre."""
    inwards = np.array(((0, 0, -1, out), (0, 1, 0, 0), (1, 0, 0, up), (0, 0, 0, 1)), float)
    return _both_ways(upright(*part.at, bearing) @ inwards, None if sucks else width)


def _both_ways(tool: Array, width: float | None) -> Grasp:
    """The hold at `tool`, and the same after half a turn of the wrist."""
    finger = None if width is None else width / 2 + LINK_PADDING
    tools = (tool, tool * (-1, -1, 1, 1))
    return tuple(Hold(frozen(t), frozen(inverse(t)), finger) for t in tools)
