"""Whether two convex hulls meet, by the algorithm of Gilbert, Johnson and Keerthi.

The back ends' versions need compiled kernels or a PyBullet client, which reading does without.
"""

import math
from itertools import combinations

from tamp_gym.world import Array, Vector

_MOST_STEPS = 64
_ZERO = 1e-7


def are_within(a: Array, b: Array, gap: float = 0.0) -> bool:
    """Whether the hulls of the points `a` and `b`, each (n, 3), come within `gap` metres."""
    gap += _ZERO
    simplex: list[Vector] = []
    nearest: Vector = tuple((a[0] - b[0]).tolist())
    for _ in range(_MOST_STEPS):
        if (length := math.hypot(*nearest)) <= gap:
            return True
        corner = tuple((a[(a @ nearest).argmin()] - b[(b @ nearest).argmax()]).tolist())
        if _dot(corner, nearest) > gap * length or corner in simplex:
            return False
        # The new corner is part of the nearest face, so only the faces that have it are tried.
        faces = ([corner, *rest] for n in range(4) for rest in combinations(simplex, n))
        feet = ((foot, face) for face in faces if (foot := _foot(face)) is not None)
        nearest, simplex = min(feet, key=lambda found: math.hypot(*found[0]))
    return False


def _foot(face: list[Vector]) -> Vector | None:
    """The origin's projection on the span of one to four corners, if it lies among them."""
    p, *others = face
    edges = [(q[0] - p[0], q[1] - p[1], q[2] - p[2]) for q in others]
    if not edges:
        return p
    # The rows of `duals`, over `scale`, give a point's coordinates along the edges.
    if len(edges) == 1:
        duals = edges
    else:
        u, v, w = edges if len(edges) == 3 else (*edges, _cross(*edges))
        duals = [_cross(v, w), _cross(w, u), _cross(u, v)][: len(edges)]
    if (scale := _dot(duals[0], edges[0])) == 0:
        return None
    weights = [-_dot(dual, p) / scale for dual in duals]
    if min(weights) < 0 or sum(weights) > 1:
        return None
    for weight, (x, y, z) in zip(weights, edges, strict=True):
        p = (p[0] + weight * x, p[1] + weight * y, p[2] + weight * z)
    return p


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])
