"""What a policy or a prior sees of a state: an object-centred image, and a context vector."""

from functools import cached_property
from itertools import accumulate
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from tamp_gym.mdp.binding import BindingMDP, State
from tamp_gym.mdp.decision import Focus
from tamp_gym.mdp.outlook import Handling, Outlook, handlings, outlook
from tamp_gym.world import Array, Body

OBSERVATION_VERSION = 1
"""Traces and checkpoints record it. It goes up whenever a pixel or an entry changes its meaning."""

KINDS = ("grasp-direction", "grasp-angle", "placement", "base-pose")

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
_HANDLINGS: WeakKeyDictionary[BindingMDP, tuple[Handling, ...]] = WeakKeyDictionary()
_PARTS: WeakKeyDictionary[BindingMDP, Array] = WeakKeyDictionary()


class _Stop(NamedTuple):
    """A body, and where its centre is to be when the hand comes to it."""

    body: Body
    position: Array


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
        from tamp_gym.geometry import height_maps  # Here, since it imports Numba.

        scene, world, frame = self._scene, self._state.world, self._focus.frame
        if (parts := _PARTS.get(self._mdp)) is None:
            parts = _PARTS[self._mdp] = height_maps.part_table(scene)
        body, held = scene.body(self.decision.body), -1 if world.held is None else world.held
        shapes = (parts, scene.start_poses, world.poses)
        image = np.zeros(IMAGE_SHAPE, np.uint8)

        def draw_near(body: Body, frame: Array, views: NDArray[np.uint8]) -> None:
            (_, _, bottom), (_, _, top) = body.bounds
            hidden = scene.index(body.name)
            height_maps.draw_near(*shapes, hidden, held, frame, bottom, top, NEAR_SPAN, views)

        frame = np.array(frame, order="C")
        draw_near(body, frame, image[:3])
        height_maps.draw_far(*shapes, scene.index(body.name), held, frame, FAR_SPAN, image[6])
        if self._stops:
            frame[:3, 3] = self._stops[0].position
            draw_near(self._stops[0].body, frame, image[3:6])
        return image

    @cached_property
    def context(self) -> NDArray[np.float32]:
        """The fields of `CONTEXT`, each entry within [-1, 1]."""
        scene, world, decision = self._scene, self._state.world, self.decision
        (frame, tool), (destinations, company, _) = self._focus, self._outlook
        (cos, _, _, x), (sin, _, _, y), (_, _, _, z), _ = frame.tolist()

        def position(px: float, py: float, pz: float) -> tuple[float, float, float]:
            dx, dy, dz = (px - x) / DISTANCE_UNIT, (py - y) / DISTANCE_UNIT, pz - z
            return cos * dx + sin * dy, cos * dy - sin * dx, dz / DISTANCE_UNIT

        size, hand = list(scene.body(decision.body).size), [0.0] * 9
        if tool is not None:
            _, closing, approach, at = tool[:3].T.tolist()
            hand = [*(value / SIZE_UNIT for value in at), *approach, *closing]
            if world.held is not None:
                size = (np.abs((tool @ world.grasp)[:3, :3]) @ size).tolist()
        region = scene.region(decision.region).size if decision.region else (0.0, 0.0)
        next_size = scene.region(destinations[0]).size if destinations else (0.0, 0.0)
        base_x, base_y, yaw = world.q[:3].tolist() if scene.robot.mobile else _NOWHERE
        turn = yaw - np.arctan2(sin, cos)
        stops = [position(*stop.position.tolist()) for stop in self._stops]
        after, later, *_ = *stops, _NOWHERE, _NOWHERE
        context = np.array((
            *(decision.kind == kind for kind in KINDS),
            scene.robot.mobile,
            world.held is not None,
            *(length / SIZE_UNIT for length in (*size, *region)),
            *hand,
            *position(base_x, base_y, 0.0), np.cos(turn), np.sin(turn),
            bool(destinations), bool(stops) and not destinations,
            *after, max(next_size) / SIZE_UNIT, min(next_size) / SIZE_UNIT,
            *later,
            len(destinations) / _MOST_MOVES,
            company / _MOST_COMPANY,
        ), np.float32)  # fmt: skip
        return np.minimum(np.maximum(context, -1), 1)

    @cached_property
    def _focus(self) -> Focus:
        return self._mdp.focus(self._state)

    @cached_property
    def _outlook(self) -> Outlook:
        if (handled := _HANDLINGS.get(self._mdp)) is None:
            handled = _HANDLINGS[self._mdp] = handlings(self._mdp.skeleton)
        is_held = self._state.world.held is not None
        return outlook(handled, self._state.position, self.decision.body, is_held)

    @cached_property
    def _stops(self) -> list[_Stop]:
        """The body's next two destinations, or else the next body to be picked."""
        scene, world = self._scene, self._state.world
        body, stops = scene.body(self.decision.body), []
        destinations, _, successor = self._outlook
        for name in destinations[:2]:
            position = scene.region_frame(scene.region(name), world)[:3, 3]
            position[2] -= body.bounds[0][2]
            stops.append(_Stop(body, position))
        if successor and not stops:
            return [_Stop(scene.body(successor), world.poses[scene.index(successor), :3, 3])]
        return stops
