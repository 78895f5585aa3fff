"""RRT-Connect (Kuffner and LaValle) and shortcutting. Paths are built in `nodes[PATH]`."""

import math

from tamp_gym.geometry.fast.compiling import kernel
from tamp_gym.geometry.fast.edges import is_edge_free
from tamp_gym.geometry.fast.model import MAX_NODES, Model
from tamp_gym.geometry.fast.sampling import sample, uniform
from tamp_gym.geometry.fast.vectors import blend, copy, distance
from tamp_gym.geometry.interface import RRT_ITERATIONS
from tamp_gym.world import Array

PATH = 2
_RANGE = 0.8
"""The longest step towards a random sample, in joint space."""
_SHORTCUTS = 6


@kernel
def connect_trees(model: Model, start: Array, goal: Array, limits: Array) -> int:
    """The number of waypoints of a path between two free configurations, or 0 for none found."""
    nodes, parents, target = model.nodes, model.parents, model.points[1]
    copy(nodes[0, 0], start)
    copy(nodes[1, 0], goal)
    parents[0, 0] = parents[1, 0] = -1
    tree, size, other_size = 1, 1, 1
    for _ in range(RRT_ITERATIONS):
        sample(model.status[0], target, limits, 0, len(target))
        near = _nearest(nodes[tree], size, target)
        new = nodes[tree, size]
        # Steps of any length up to the range: short ones get out of tight spots.
        step = _RANGE * (0.15 + 0.85 * uniform(model.status[0]))
        blend(new, nodes[tree, near], target, min(1.0, step / distance(nodes[tree, near], target)))
        if is_edge_free(model, nodes[tree, near], new):
            parents[tree, size] = near
            size += 1
            meeting = _nearest(nodes[1 - tree], other_size, new)
            if is_edge_free(model, nodes[1 - tree, meeting], new):
                ends = (size - 1, meeting) if tree == 0 else (meeting, size - 1)
                return _join(model, ends[0], ends[1])
            # Keep most of the way to the obstacle, as the greedy steps of CONNECT would.
            partial = nodes[1 - tree, other_size]
            blend(partial, nodes[1 - tree, meeting], model.points[0], 0.5)
            if is_edge_free(model, nodes[1 - tree, meeting], partial):
                parents[1 - tree, other_size] = meeting
                other_size += 1
        # The smaller tree is the one that is hemmed in, so it gets the next turn.
        if size >= other_size or uniform(model.status[0]) < 0.2:
            tree, size, other_size = 1 - tree, other_size, size
    return 0


@kernel
def _nearest(tree: Array, size: int, q: Array) -> int:
    nearest, least = 0, math.inf
    for i in range(size):
        length = distance(tree[i], q)
        if length < least:
            nearest, least = i, length
    return nearest


@kernel
def _join(model: Model, from_start: int, from_goal: int) -> int:
    """Write the path through a node of each tree, and return its number of waypoints."""
    nodes, parents = model.nodes, model.parents
    count, node = 0, from_start
    while node >= 0:
        count, node = count + 1, parents[0, node]
    node = from_start
    for i in range(count - 1, -1, -1):
        copy(nodes[PATH, i], nodes[0, node])
        node = parents[0, node]
    node = from_goal
    while node >= 0:
        copy(nodes[PATH, count], nodes[1, node])
        count, node = count + 1, parents[1, node]
    return count


@kernel
def shorten(model: Model, count: int) -> int:
    """Shortcut the path of `count` waypoints in place, and return how many it has then."""
    path, status, a, b = model.nodes[PATH], model.status[0], model.points[1], model.points[2]
    count = _skip_waypoints(model, count)
    for _ in range(_SHORTCUTS):
        if count < 3 or count == MAX_NODES:
            break
        # Cut the corner at waypoint i, from a point on the edge before to one on the edge after.
        i = 1 + int(uniform(status) * (count - 2))
        blend(a, path[i], path[i - 1], uniform(status))
        blend(b, path[i], path[i + 1], uniform(status))
        gain = distance(a, path[i]) + distance(path[i], b) - distance(a, b)
        if gain > 0.05 and is_edge_free(model, a, b):
            for j in range(count, i + 1, -1):
                copy(path[j], path[j - 1])
            copy(path[i], a)
            copy(path[i + 1], b)
            count += 1
    return count


@kernel
def _skip_waypoints(model: Model, count: int) -> int:
    """From each waypoint kept, jump to the furthest one in sight."""
    path = model.nodes[PATH]
    kept, here = 1, 0
    while here < count - 1:
        ahead = count - 1
        while ahead > here + 1 and not is_edge_free(model, path[kept - 1], path[ahead]):
            ahead -= 1
        copy(path[kept], path[ahead])
        kept, here = kept + 1, ahead
    return kept
