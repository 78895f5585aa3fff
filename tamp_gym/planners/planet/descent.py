"""Descent into the region where a formula holds: `Solve` in the paper's Algorithm 1."""

import math
from collections.abc import Callable

import numpy as np

from tamp_gym.planners.planet.semantics import Formula
from tamp_gym.world import Array

_STEPS = 30
_MARGIN = 1e-3
"""Descent aims this far inside an inequality, or it would only ever near the boundary."""
_DAMPING = 0.1
_PATIENCE = 2
"""After this many steps in a row that gain under a tenth, descent is taken to be stuck."""


def descend(formula_at: Callable[[Array], Formula], start: Array, limits: Array) -> Array | None:
    """A point between the rows of `limits` where the formula holds, or None at a local minimum.

    Each step goes down the gradient of half the squared distance, scaled by the damped
    Gauss-Newton matrix. The bare gradient zigzags, as an arm's joints differ so in their leverage.
    """
    point, (low, high), identity = start, limits, np.eye(len(start))
    least, stalls = math.inf, 0
    for _ in range(_STEPS):
        formula = formula_at(point)
        if formula.holds:
            return point
        shortfalls = formula.shortfalls(_MARGIN)
        squared = shortfalls.value @ shortfalls.value
        least, stalls = (squared, 0) if squared < 0.9**2 * least else (least, stalls + 1)
        if stalls == _PATIENCE:
            break
        gradient = shortfalls.value @ shortfalls.slope
        is_free = np.where(gradient > 0, point > low, point < high)
        slope = shortfalls.slope * is_free
        scaling = slope.T @ slope + (_DAMPING * squared + 1e-9) * identity
        step = np.linalg.solve(scaling, gradient * is_free)
        point = np.minimum(np.maximum(point - step, low), high)
    return None
