"""Shortening a path in place. Every edge that is kept has been proved free."""

from tamp_gym.geometry.fast.compiling import kernel
from tamp_gym.geometry.fast.edges import is_edge_free
from tamp_gym.geometry.fast.model import Model
from tamp_gym.geometry.fast.sampling import uniform
from tamp_gym.geometry.fast.vectors import blend, copy, distance
from tamp_gym.geometry.interface import CORNER_CUTS, SMALLEST_GAIN
from tamp_gym.world import Array


@kernel
def skip_waypoints(model: Model, path: Array, count: int) -> tuple[int, int]:
    """From each waypoint kept, jump to the furthest one in sight. The ends must not see each other.

    Returns how many are kept and how far that got: to `count - 1`, or to a waypoint that cannot
    even see the next. Those two are then still in their places.
    """
    kept, here = 1, 0
    while here < count - 1:
        ahead = count - 1 if here > 0 else count - 2
        while not is_edge_free(model, path[here], path[ahead]):
            ahead -= 1
            if ahead == here:
                return kept, here
        copy(path[kept], path[ahead])
        kept, here = kept + 1, ahead
    return kept, here


@kernel
def cut_corners(model: Model, path: Array, count: int) -> int:
    """Cut random corners of a free path, and return how many waypoints it has then."""
    status, a, b = model.status[0], model.points[1], model.points[2]
    for _ in range(min(CORNER_CUTS, len(path) - count)):
        # At waypoint i, from a point on the edge before to one on the edge after.
        i = 1 + int(uniform(status) * (count - 2))
        blend(a, path[i], path[i - 1], uniform(status))
        blend(b, path[i], path[i + 1], uniform(status))
        gain = distance(a, path[i]) + distance(path[i], b) - distance(a, b)
        if gain > SMALLEST_GAIN and is_edge_free(model, a, b):
            for j in range(count, i + 1, -1):
                copy(path[j], path[j - 1])
            copy(path[i], a)
            copy(path[i + 1], b)
            count += 1
    return count
