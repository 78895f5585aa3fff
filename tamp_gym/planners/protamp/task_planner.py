"""The graph that A* searches: from one arrangement to the next by a pick and a place."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from tamp_gym.planners.protamp.astar import TooLarge, likeliest_path
from tamp_gym.planners.protamp.model import Model, TaskPlan
from tamp_gym.planners.unified.space import Arrangement, PoseSpace, Transfer

_GREED = (1, 8)
"""Powers of P_H. The second serves only where the first meets too many states."""

_Move = tuple[float, tuple[Transfer, ...]]
"""A probability, and the pick and the place that have it."""


def bodies_that_matter(space: PoseSpace, model: Model) -> set[str]:
    """Those that the goal names or that have been in the way. Moving another helps no action."""
    bodies = {space.poses[pose].body for poses in model.hindrances.values() for pose in poses}
    bodies.update(body for body, _ in space.goal.on)
    return bodies if space.goal.holding is None else bodies | {space.goal.holding}


def plan_task(
    space: PoseSpace, model: Model, reached: Collection[Arrangement], p_h: float, bound: float,
    tick: Callable[[], None],
) -> TaskPlan | None:  # fmt: skip
    """The likeliest plan, if one is as likely as `bound`. The tree holds the states `reached`."""
    graph = _Graph(space, model, reached, tick)
    for power in _GREED:
        with suppress(TooLarge):
            moves = likeliest_path(space.start, graph.successors, space.unmet, p_h**power, bound)
            if moves is None:
                return None
            plan, state = [], space.start
            for action in (action for move in moves for action in move):
                plan.append((state, action))
                state = state.after(action)
            return plan
    return None


class _Graph:
    """All picks and places between two poses end in one state, so only the likeliest is an edge."""

    def __init__(
        self, space: PoseSpace, model: Model, reached: Collection[Arrangement],
        tick: Callable[[], None],
    ) -> None:  # fmt: skip
        self._space, self._model, self._reached, self._tick = space, model, reached, tick
        self._bodies = bodies_that_matter(space, model)
        self._known: dict[tuple[int, int, frozenset[int]], _Move] = {}

    def successors(
        self, state: Arrangement
    ) -> Iterator[tuple[float, tuple[Transfer, ...], Arrangement]]:
        space = self._space
        for source in sorted(state.standing):
            body = space.poses[source].body
            if body not in self._bodies:
                continue
            self._tick()
            if body == space.goal.holding and space.unmet(state) == 1:
                for pick in space.picks(source):
                    yield self._model.probability(state, pick), (pick,), state.after(pick)
            others = state.standing - {source}
            for target in space.places[body]:
                if target != source:
                    yield *self._move(state, source, target), Arrangement(others | {target})

    def _move(self, state: Arrangement, source: int, target: int) -> _Move:
        if state in self._reached:
            return self._likeliest(state, source, target)
        # No action is solved here, so only the bodies that have hindered one can tell states apart.
        hindrances = self._model.hindrances
        present = state.standing & {*hindrances.get(source, ()), *hindrances.get(target, ())}
        key = source, target, present
        if key not in self._known:
            self._known[key] = self._likeliest(state, source, target)
        return self._known[key]

    def _likeliest(self, state: Arrangement, source: int, target: int) -> _Move:
        best: _Move = (0.0, ())
        for pick in self._space.picks(source):
            first = self._model.probability(state, pick)
            if first <= best[0]:
                continue
            holding = state.after(pick)
            for place in self._space.placings(pick.posture, target):
                if (both := first * self._model.probability(holding, place)) > best[0]:
                    best = both, (pick, place)
        return best
