"""The order in which the bindings of one decision are tried."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from tamp_gym.errors import InputError
from tamp_gym.mdp import Binding, BindingMDP, Observation, State
from tamp_gym.planners.search import Search
from tamp_gym.world import Array

_CANDIDATES = (32, 32, 128)
"""How many points a prior is shown at once, by the number of coordinates."""
_FROM_EACH_BATCH = 9
UNIFORM_EVERY = 4
"""Every fourth draw ignores the prior, so that a wrong one costs time and never a solution."""


class Proposals:
    """Draws from a finite set without replacement, and from a cube without end.

    With `spread`, points of the cube follow a randomly shifted Kronecker sequence. Each is still
    uniform, but they keep apart, and so find a small feasible window sooner. With `uniform`, the
    prior is not asked.
    """

    def __init__(
        self, search: Search, mdp: BindingMDP, state: State, spread: bool, uniform: bool = False
    ) -> None:
        self._search, self._mdp, self._state = search, mdp, state
        self._decision, self._prior = mdp.decision(state), None if uniform else search.prior
        self._shift = search.rng.random(self._decision.width) if spread else None
        self.promise = 1.0
        """The prior's largest weight so far, up to 1."""
        grid = search.episode.grid if search.episode else None
        self.left = math.inf
        """How many bindings have yet to be drawn."""
        if self._decision.options or grid:
            rows = grid(self._decision) if grid else self._decision.candidates(search.rng, 0)
            self._draws, self.left = self._finite(rows), len(rows)
        else:
            self._draws = self._endless()

    def draw(self) -> Binding | None:
        """The next binding, or None once all have been drawn."""
        if self.left == 0:
            return None
        self.left -= 1
        return self._decision.binding(next(self._draws))

    def _finite(self, rows: Array) -> Iterator[list[float]]:
        order = self._ranking(rows)
        order = self._search.rng.permutation(len(rows)) if order is None else order
        yield from rows[order].tolist()

    def _endless(self) -> Iterator[list[float]]:
        count = _CANDIDATES[min(self._decision.width, len(_CANDIDATES)) - 1]
        while self._prior is not None:
            rows = self._points(count)
            if (order := self._ranking(rows)) is None:
                break
            for drawn in range(1, _FROM_EACH_BATCH + 1):
                yield rows[order[drawn - 1]].tolist()
                if drawn % (UNIFORM_EVERY - 1) == 0:
                    yield self._points(1)[0].tolist()
        while self._shift is None:
            yield from self._points(8).tolist()
        point, step = self._shift.tolist(), _kronecker(self._decision.width, 2)[1].tolist()
        while True:  # As `_points`, but most nodes want only one or two.
            yield point
            point = [(u + du) % 1 for u, du in zip(point, step, strict=True)]

    def _points(self, count: int) -> Array:
        if self._shift is None:
            return self._decision.candidates(self._search.rng, count)
        points = self._shift + _kronecker(self._decision.width, count + 1)
        points -= np.floor(points)
        self._shift = points[-1]
        return points[:-1]

    def _ranking(self, rows: Array) -> np.ndarray | None:
        """The rows' indices in an order drawn by the prior's weights, if it has an opinion."""
        prior = self._prior
        if prior is None:
            return None
        if (answer := prior.weights(Observation(self._mdp, self._state), rows)) is None:
            return None
        weights = np.asarray(answer, float)
        values = weights.tolist()
        if weights.shape != (len(rows),) or not (min(values) >= 0 and sum(values) < math.inf):
            raise InputError(
                f"{type(prior).__name__}.weights must give {len(rows)} finite numbers, zero or "
                f"more, for the {self._decision}. It gave shape {weights.shape}, starting "
                f"{weights.ravel()[:4].tolist()}."
            )
        self.promise = min(max(values), 1.0)
        # Whichever of several exponential clocks rings first is a draw in proportion to its rate.
        return (self._search.rng.standard_exponential(len(rows)) / (weights + 1e-200)).argsort()


@cache
def _kronecker(width: int, count: int) -> Array:
    """Multiples of the powers of 1/x, where x ** (width + 1) = x + 1: a wider golden ratio."""
    x = 2.0
    for _ in range(50):
        x = (1 + x) ** (1 / (width + 1))
    return np.outer(np.arange(count), x ** -np.arange(1.0, width + 1)).astype(float)
