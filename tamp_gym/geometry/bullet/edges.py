"""Checking straight lines in joint space by conservative advancement."""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from tamp_gym.geometry.bullet.linkage import relative
from tamp_gym.geometry.bullet.simulator import Placed, Simulator
from tamp_gym.geometry.interface import MIN_GAP
from tamp_gym.world import Array, WorldState

FIRST_RANGE = 0.2
"""How many metres a probe first looks ahead. PyBullet skips whatever is out of range."""

_SHAPE = -1
"""The link index that PyBullet gives a bare shape."""

Probe = tuple[Callable[[float], Any], dict[int, float], float]
"""A closest-points query, the metres along the line that each link in it moves, and their most."""


class Edges:
    """Lines among the bodies of one state. Each gap is measured again only when it is used up."""

    def __init__(self, simulator: Simulator, state: WorldState) -> None:
        simulator.arrange(state)
        self._simulator = simulator
        self._held_levers: Array | None = None
        if state.held is not None:
            bounds = np.abs(simulator.scene.movable[state.held].bounds).max(axis=0)
            radius = np.linalg.norm(state.grasp[:3, 3]) + np.linalg.norm(bounds)
            self._held_levers = simulator.linkage.held_levers(float(radius))

    def blocked_at(self, start: Array, goal: Array) -> Array | None:
        """The first colliding configuration found, or None if nothing touches on the line."""
        change = goal - start
        probes = list(self._probes(np.abs(change)))
        queue = [(0.0, index, FIRST_RANGE) for index in range(len(probes))]
        posed = -1.0
        while queue:
            fraction, index, reach = queue[0]
            if fraction != posed:
                posed = fraction
                self._simulator.move_to((start + fraction * change).tolist())
            query, speeds, fastest = probes[index]
            reach = min(reach, fastest * (1 - fraction) + MIN_GAP)
            step, nearest = reach / fastest, reach
            for point in query(reach):
                if speed := speeds.get(point[3]):
                    gap = point[8]
                    if gap < MIN_GAP:
                        return start + fraction * change
                    step, nearest = min(step, gap / speed), min(nearest, gap)
            if fraction + step >= 1:
                heapq.heappop(queue)
            else:
                heapq.heapreplace(queue, (fraction + step, index, 3 * nearest))
        return None

    def _probes(self, travel: Array) -> Iterator[Probe]:
        simulator = self._simulator
        bodies = [simulator.bodies[index] for index in simulator.obstacles]
        speeds = dict(zip(simulator.links, (simulator.levers @ travel).tolist(), strict=True))
        if fastest := max(speeds.values()):
            for body in bodies:
                yield partial(simulator.near_robot, body), speeds, fastest
        pair_speeds = (simulator.pair_levers @ travel).tolist()
        for (a, b), speed in zip(simulator.pairs, pair_speeds, strict=True):
            if speed:
                yield partial(simulator.near_link, a, b), {a: speed, b: speed}, speed
        if self._held_levers is not None and (speed := float(self._held_levers @ travel)):
            for body in bodies:
                yield partial(self._near_held, body), {_SHAPE: speed}, speed
            closing = (relative(simulator.levers, self._held_levers) @ travel).tolist()
            speeds = dict(zip(simulator.links, closing, strict=True))
            speeds.update(dict.fromkeys(simulator.hand, 0.0))
            if fastest := max(speeds.values()):
                yield self._held_near_robot, speeds, fastest

    def _near_held(self, body: Placed, within: float) -> Any:
        held = self._simulator.held
        return held and self._simulator.near_shape(held, body, within)

    def _held_near_robot(self, within: float) -> Any:
        held = self._simulator.held
        return held and self._simulator.near_robot(held, within)
