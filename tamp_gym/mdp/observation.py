"""What a policy or a prior sees of a state: an object-centred image, and a context vector."""

import math
from functools import cache, cached_property
from importlib import import_module
from itertools import accumulate
from types import ModuleType
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from tamp_gym.mdp.binding import BindingMDP, State
from tamp_gym.mdp.outlook import Handling, Outlook, handlings, outlook
from tamp_gym.world import Array, Body, Box, Pose, Vector

OBSERVATION_VERSION = 1
"""Traces and checkpoints record it. It goes up whenever a pixel or an entry changes its meaning."""

KINDS = ("grasp-direction", "grasp-angle", "placement", "base-pose")
"""The built-in decisions. Any other kind is a user's own, and is named after its stream."""

CHANNELS = (
    "height", "ceiling", "closeness", "next height", "next ceiling", "next closeness", "far height",
)  # fmt: skip
IMAGE_SHAPE = (len(CHANNELS), 40, 40)
NEAR_SPAN, FAR_SPAN = 0.48, 2.2
"""The width of the near views and of the far one, in metres."""

SIZE_UNIT, DISTANCE_UNIT = 0.4, 2.5
"""The metres that 1 stands for in the context: in sizes and the tool's position, and elsewhere."""

_WIDTHS = {
    "kind": len(KINDS),
    "mobile": 1,
    "holding": 1,
    "body size": 3,
    "region size": 2,
    "tool position": 3,
    "tool approach": 3,
    "tool closing": 3,
    "robot position": 3,
    "robot heading": 2,
    "next is place": 1,
    "next is pick": 1,
    "next position": 3,
    "next size": 2,
    "later position": 3,
    "moves left": 1,
    "company": 1,
}
CONTEXT = {
    name: slice(stop - width, stop)
    for (name, width), stop in zip(_WIDTHS.items(), accumulate(_WIDTHS.values()), strict=True)
}
"""Where each field is in the context. Vectors are in the focus frame, and zero if there is none."""
CONTEXT_SIZE = sum(_WIDTHS.values())

_MOST_MOVES, _MOST_COMPANY = 4, 8
_NOWHERE = (0.0, 0.0, 0.0)
_NOBODY = Body("", (Box((0.1, 0.1, 0.1)),), Pose())


class _Stop(NamedTuple):
    """A body, and where its centre is to be when the hand comes to it."""

    body: Body
    position: Vector


class _Reading(NamedTuple):
    """What the image and the context are both made from."""

    frame: tuple[float, float, float, float, float]
    """The focus's x, y and z, and the cosine and sine of its yaw."""
    tool: Array | None
    outlook: Outlook
    stops: list[_Stop]
    """The body's next two destinations, or else the next body to be picked."""
    parts: Array


_TABLES: WeakKeyDictionary[BindingMDP, tuple[tuple[Handling, ...], Array]] = WeakKeyDictionary()


class Observation:
    """The view of a state at which a decision is due. Each part is computed on first use.

    It is centred on the decision's focus, and leaves out the body that the decision is about. The
    *next* views have the same axes. They are centred on the region that the body goes to next or,
    if it goes nowhere else, on the next body to be picked.
    """

    def __init__(self, mdp: BindingMDP, state: State) -> None:
        self._mdp, self._state, self._scene = mdp, state, mdp.problem.scene
        self.decision = mdp.decision(state)
        self.robot = self._scene.robot.name

    @cached_property
    def image(self) -> NDArray[np.uint8]:
        """`CHANNELS` as views from above. Columns run along the focus's x axis, rows along y."""
        scene, world, (frame, _, _, stops, parts) = self._scene, self._state.world, self._reading
        shapes, maps = (parts, scene.start_poses, np.ascontiguousarray(world.poses)), _height_maps()
        body, held = self._subject, -1 if world.held is None else world.held
        image = np.zeros(IMAGE_SHAPE, np.uint8)
        maps.draw_far(*shapes, self._index(body), held, frame, FAR_SPAN, image[6])
        for first, (subject, at) in zip((0, 3), ((body, frame[:3]), *stops), strict=False):
            (_, _, bottom), (_, _, top) = subject.bounds
            hidden, views = self._index(subject), image[first : first + 3]
            maps.draw_near(*shapes, hidden, held, at + frame[3:], bottom, top, NEAR_SPAN, views)
        return image

    @cached_property
    def context(self) -> NDArray[np.float32]:
        """The fields of `CONTEXT`, each entry within [-1, 1]."""
        scene, world, decision = self._scene, self._state.world, self.decision
        (x, y, z, cos, sin), tool, (destinations, company, _), stops, _ = self._reading

        def position(px: float, py: float, pz: float) -> Vector:
            dx, dy, dz = (px - x) / DISTANCE_UNIT, (py - y) / DISTANCE_UNIT, pz - z
            return cos * dx + sin * dy, cos * dy - sin * dx, dz / DISTANCE_UNIT

        at = approach = closing = _NOWHERE
        size = self._subject.size
        if tool is not None:
            _, closing, approach, at = zip(*tool.tolist()[:3], strict=True)
            if decision.region and world.held is not None:  # The body turns with the hand.
                size = tuple((abs((tool @ world.grasp)[:3, :3]) @ size).tolist())
        region = scene.region(decision.region).size if decision.region else (0.0, 0.0)
        next_size = scene.region(destinations[0]).size if destinations else (0.0, 0.0)
        base_x, base_y, yaw = world.q.tolist()[:3] if scene.robot.mobile else _NOWHERE
        turn = yaw - math.atan2(sin, cos)
        after, later, *_ = *[position(*stop.position) for stop in stops], _NOWHERE, _NOWHERE
        values = (
            *[decision.kind == kind for kind in KINDS],
            scene.robot.mobile,
            world.held is not None,
            *[length / SIZE_UNIT for length in (*size, *region, *at)], *approach, *closing,
            *position(base_x, base_y, 0.0), math.cos(turn), math.sin(turn),
            bool(destinations), bool(stops) and not destinations,
            *after, max(next_size) / SIZE_UNIT, min(next_size) / SIZE_UNIT,
            *later,
            len(destinations) / _MOST_MOVES,
            company / _MOST_COMPANY,
        )  # fmt: skip
        context = np.fromiter(values, np.float32, CONTEXT_SIZE)
        return context if max(map(abs, values)) <= 1 else context.clip(-1, 1)

    @cached_property
    def _reading(self) -> _Reading:
        mdp, state, scene = self._mdp, self._state, self._scene
        if (tables := _TABLES.get(mdp)) is None:
            tables = _TABLES[mdp] = handlings(mdp.skeleton), _height_maps().part_table(scene)
        (frame, tool), body = mdp.focus(state), self._subject
        (cos, _, _, x), (sin, _, _, y), (_, _, _, z), _ = frame.tolist()
        ahead = outlook(tables[0], state.position, body.name, state.world.held is not None)
        stops = []
        for region in map(scene.region, ahead.destinations[:2]):
            to_x, to_y, to_z = self._point(region.surface, region.at)
            stops.append(_Stop(body, (to_x, to_y, to_z - body.bounds[0][2])))
        if ahead.successor and not stops:
            stops.append(_Stop(scene.body(ahead.successor), self._point(ahead.successor, _NOWHERE)))
        return _Reading((x, y, z, cos, sin), tool, ahead, stops, tables[1])

    @property
    def _subject(self) -> Body:
        return self._scene.body(self.decision.body) if self.decision.body else _NOBODY

    def _index(self, body: Body) -> int:
        return self._scene.index(body.name) if self._scene.is_movable(body.name) else -1

    def _point(self, body: str, at: Vector) -> Vector:
        """Where a point of a body is now."""
        scene, (u, v, w) = self._scene, at
        if scene.is_movable(body):
            pose = self._state.world.poses[scene.index(body)]
        else:
            pose = scene.start_poses[[other.name for other in scene.bodies].index(body)]
        x, y, z, _ = [a * u + b * v + c * w + d for a, b, c, d in pose.tolist()]
        return x, y, z


def observed(observation: Observation) -> tuple[BindingMDP, State]:
    """What it is a view of, for the package's own priors. No part of the `Prior` interface."""
    return observation._mdp, observation._state


@cache
def _height_maps() -> ModuleType:
    """Imported on first use, since it imports Numba."""
    return import_module("tamp_gym.geometry.height_maps")
