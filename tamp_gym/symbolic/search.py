"""The built-in top-k planner: every plan of a classical task, lazily and in order of weight.

A* finds the least weight. From there, depth-first passes with a rising bound list the plans of
each weight, loops included. The passes share a table of learned estimates, as in Reinefeld and
Marsland, "Enhanced Iterative-Deepening Search", so a fruitless branch is not searched twice.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Generator, Iterator

from tamp_gym.symbolic.heuristic import Heuristic
from tamp_gym.symbolic.join import Tick
from tamp_gym.symbolic.strips import Plan, Strips, clashing_goals

# Looking for clashing goals costs more than most searches, so it waits for this many expansions.
_PATIENCE = 500

_Edge = tuple[int, int, int]
"""An operator's index, its weight and the state that it leads to."""


def plans(task: Strips, tick: Tick) -> Iterator[Plan]:
    search = _Search(task, tick)
    bound = search.least_weight()
    while bound < math.inf:
        bound, fruitful = yield from search.plans_of_weight(bound)
        if not fruitful:
            search.close_dead_ends()


class _Search:
    def __init__(self, task: Strips, tick: Tick) -> None:
        self._task = task
        self._tick = tick
        self._heuristic = Heuristic(task, tick)
        self._operators = [
            (index, requires, forbids, adds, ~deletes, weight)
            for index, (requires, forbids, adds, deletes, weight, _) in enumerate(task.operators)
        ]
        self._edges: dict[int, list[_Edge]] = {}
        self._to_go = {task.init: self._heuristic.estimate(task.init)}
        """The best lower bound so far on the weight from each known state to the goal."""

    def least_weight(self) -> float:
        """The weight of the best plan, by A* with ties going to the deepest state."""
        task, to_go = self._task, self._to_go
        so_far = {task.init: 0}
        queue = [(to_go[task.init], 0, 0, task.init)]
        expanded: list[int] = []
        while queue and queue[0][0] < math.inf:
            self._tick()
            _, minus_weight, _, state = heapq.heappop(queue)
            weight = -minus_weight
            if weight > so_far[state]:
                continue
            if self._is_goal(state):
                for other in expanded:  # No way on from there can beat the best plan.
                    to_go[other] = weight - so_far[other]
                return weight
            expanded.append(state)
            if len(expanded) == _PATIENCE and clashing_goals(task, self._tick):
                break
            for index, step, child in self._edges_from(state):
                if (total := weight + step) < so_far.get(child, math.inf):
                    so_far[child] = total
                    heapq.heappush(queue, (total + to_go[child], -total, index, child))
        return math.inf

    def plans_of_weight(self, bound: float) -> Generator[Plan, None, tuple[float, bool]]:
        """Yield the plans of just this weight. Return the next bound, and if there were any."""
        init, to_go = self._task.init, self._to_go
        next_bound, fruitful = math.inf, False
        if bound == 0 and self._is_goal(init):
            fruitful = True
            yield ()
        plan: list[int] = []
        stack = [(init, 0, iter(self._edges_from(init)))]
        while stack:
            self._tick()
            state, weight, untried = stack[-1]
            for index, step, child in untried:
                total = weight + step
                if total + to_go[child] > bound:
                    next_bound = min(next_bound, total + to_go[child])
                    continue
                plan.append(index)
                if total == bound and self._is_goal(child):
                    fruitful = True
                    yield tuple(plan)
                stack.append((child, total, self._edges_after(index, child)))
                break
            else:
                self._learn(state)
                stack.pop()
                del plan[-1:]
        return next_bound, fruitful

    def close_dead_ends(self) -> None:
        """Give up the states that lead neither to the goal nor to a state yet to be expanded.

        A loop among them would otherwise raise the bound for ever after the last plan.
        """
        parents = defaultdict(list)
        for state, edges in self._edges.items():
            self._tick()
            for _, _, child in edges:
                parents[child].append(state)
        hopeful = [
            state
            for state, to_go in self._to_go.items()
            if to_go < math.inf and (state not in self._edges or self._is_goal(state))
        ]
        dead = self._edges.keys() - hopeful
        for state in hopeful:
            self._tick()
            for parent in parents[state]:
                if parent in dead:
                    dead.remove(parent)
                    hopeful.append(parent)
        self._to_go.update(dict.fromkeys(dead, math.inf))

    def _is_goal(self, state: int) -> bool:
        return not self._task.goal & ~state

    def _edges_from(self, state: int) -> list[_Edge]:
        edges = self._edges.get(state)
        if edges is None:
            edges = self._edges[state] = [
                (index, weight, state & keeps | adds)
                for index, requires, forbids, adds, keeps, weight in self._operators
                if state & requires == requires and not state & forbids
            ]
            for _, _, child in edges:
                if child not in self._to_go:
                    self._to_go[child] = self._heuristic.estimate(child)
        return edges

    def _edges_after(self, index: int, state: int) -> Iterator[_Edge]:
        """The edges from `state`, those first that go on with the object of operator `index`.

        Finishing one body before the next leaves the fewest bodies in each other's way.
        """
        operators = self._task.operators
        owner = operators[index].owner
        return iter(sorted(self._edges_from(state), key=lambda e: operators[e[0]].owner != owner))

    def _learn(self, state: int) -> None:
        if not self._is_goal(state):
            to_go = self._to_go
            onward = [step + to_go[child] for _, step, child in self._edges[state]]
            to_go[state] = max(to_go[state], min(onward, default=math.inf))
