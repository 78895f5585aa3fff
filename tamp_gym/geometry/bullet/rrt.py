"""RRT-Connect (Kuffner and LaValle 2000), and shortcutting of the path that it finds."""

from collections.abc import Callable

import numpy as np

from tamp_gym.geometry.interface import RRT_ITERATIONS
from tamp_gym.world import Array

STEP = 1.0
"""The longest edge towards a random sample, in joint space."""

IsFree = Callable[[Array, Array], bool]
"""Whether the line from a free configuration to another one is free."""


class Tree:
    def __init__(self, root: Array) -> None:
        self._nodes = np.empty((RRT_ITERATIONS + 1, len(root)))
        self._nodes[0] = root
        self._parents = [-1]

    def nearest(self, q: Array) -> int:
        return int(np.square(self._nodes[: len(self._parents)] - q).sum(axis=1).argmin())

    def extend(self, target: Array, is_free: IsFree) -> Array | None:
        """The node added one step towards `target`, or None if that step is blocked."""
        parent = self.nearest(target)
        near = self._nodes[parent]
        distance = np.linalg.norm(target - near)
        node = target if distance <= STEP else near + (target - near) * (STEP / distance)
        if not is_free(near, node):
            return None
        self._nodes[len(self._parents)] = node
        self._parents.append(parent)
        return node

    def branch(self, q: Array) -> list[Array]:
        """The nodes from the one nearest to `q` back to the root."""
        nodes, index = [], self.nearest(q)
        while index >= 0:
            nodes.append(self._nodes[index])
            index = self._parents[index]
        return nodes


def connect(
    start: Array, goal: Array, limits: Array, is_free: IsFree, rng: np.random.Generator
) -> list[Array] | None:
    """Waypoints from `start` to `goal`, or None if `RRT_ITERATIONS` samples find none."""
    forward, backward = Tree(start), Tree(goal)
    growing, other = forward, backward
    for sample in rng.uniform(limits[0], limits[1], size=(RRT_ITERATIONS, len(start))):
        node = growing.extend(sample, is_free)
        if node is not None:
            meeting = other.branch(node)[0]
            if is_free(meeting, node):
                return forward.branch(node)[::-1] + backward.branch(node)
            other.extend(node, is_free)
        growing, other = other, growing
    return None


def shortcut(path: list[Array], is_free: IsFree) -> Array:
    """`path` with each waypoint joined to the last one that it can see."""
    kept = [0]
    while (here := kept[-1]) < len(path) - 1:
        later = range(len(path) - 1, here + 1, -1)
        kept.append(next((i for i in later if is_free(path[here], path[i])), here + 1))
    return np.array([path[index] for index in kept])
