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
    Mesh,
    Part,
    Robot,
    Scene,
    WorldState,
    frozen,
    inverse,
    upright,
)
from tamp_gym.world.hand import GRIP_DEPTH
from tamp_gym.world.hulls import cut

_BELOW_TOP = 0.04
"""How far under a body's top a grasp from the side is, which keeps the wrist off the table."""
_FINGER_ROOM = 0.002
"""The least that each finger must be able to open beyond the body."""
_CUP = 0.002
"""How far from a face a suction tool stops. Its soft cups, which are not modelled, bridge that."""
_PAD, _WIDE_PAD = 0.007, 0.013
"""How far round the tool a finger's pad reaches at least, and about at most."""
_SLOPE = 0.001
"""How much further a mesh may stand out under the wider pad. More, and it would slip."""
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


def usable_holds(world: WorldState, grasp: Grasp) -> list[Hold]:
    """Any hold for a pick, and the one that the hand already has for a place."""
    if world.held is None:
        return list(grasp)
    in_hand = world.grasp.tobytes()
    return [hold for hold in grasp if hold.body.tobytes() == in_hand]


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
    if isinstance(part, Mesh):
        holds = tuple(fit for hold in holds if (fit := _fitted(part, hold)))
        if not holds:
            return Failure("the body has no two faces there for the fingers to press on")
    widest = robot.gaps[-1][0] if robot.gaps else robot.open
    grasp = tuple([h for h in holds if h.finger is None or h.finger + _FINGER_ROOM <= widest])
    if robot.gaps:
        grasp = tuple(_closed_on(robot, hold) for hold in grasp)
    return (grasp,) if grasp else Failure("the body is too wide for the fingers")


def _closed_on(robot: Robot, hold: Hold) -> Hold:
    """`hold`, with its half gap turned into the value of this robot's finger joint."""
    gaps, values = zip(*robot.gaps, strict=True)
    return hold._replace(finger=float(np.interp(hold.finger or 0.0, gaps, values)))


def _fitted(part: Mesh, hold: Hold) -> Hold | None:
    """A hold on a mesh's bounding box, moved sideways to where the hand meets the mesh itself."""
    points, finger = (part.array + part.at) @ hold.body[:3, :3].T + hold.body[:3, 3], None
    if hold.finger is None:
        front = points[:, 2].min()
        x, y, _ = points[points[:, 2] < front + 2e-4].mean(axis=0)
        shift = upright(x, y, front - _CUP)
    else:
        sides = []
        for pad in (_WIDE_PAD, _PAD):
            for normal in ((1, 0, 0), (-1, 0, 0), (0, 0, 1)):
                points = cut(points, normal, pad)
            if not len(points):
                return None
            sides.append(np.array((points[:, 1].min(), points[:, 1].max())))
        if np.abs(sides[0] - sides[1]).max() > _SLOPE:
            return None
        low, high = sides[1].tolist()
        shift, finger = upright(0, (low + high) / 2, 0), (high - low) / 2 + LINK_PADDING
    return Hold(frozen(hold.tool @ shift), frozen(inverse(hold.tool @ shift)), finger)


@lru_cache(maxsize=256)
def _from_direction(part: Part, direction: str, sucks: bool) -> Grasp:
    (x, y, z), depth = part.size, -_CUP if sucks else GRIP_DEPTH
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
