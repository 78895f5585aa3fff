"""One plan of a classical task: the cheapest if the task is small, and otherwise any."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count

from tamp_gym.pddlstream.classical import Classical, Operator
from tamp_gym.pddlstream.conditions import Reading
from tamp_gym.pddlstream.relaxation import Relaxation
from tamp_gym.symbolic.join import Tick
from tamp_gym.symbolic.strips import bits

_EXACT_STATES = 2000
"""How many states the search for the cheapest plan may expand."""
_BOOST = 100
"""The extra turns that helpful operators get whenever the estimate reaches a new low."""

_Trail = dict[int, tuple[int, int] | None]
"""For each expanded state, the state and the operator's index that led to it."""


class GaveUp(Exception):
    """The search met its limit, so there may or may not be a plan."""


def find_plan(task: Classical, most_states: int, tick: Tick) -> list[Operator] | None:
    """A plan, or None if it is certain that there is none."""
    relaxation = Relaxation(task, task.goal, tick)
    if relaxation.plan(task.init) is None:
        return None
    search = _Search(task, tick)
    try:
        return search.cheapest()
    except GaveUp:
        plan = search.greedy(relaxation, most_states)
    return plan and _shortened(task, plan, tick)


def _shortened(task: Classical, plan: list[Operator], tick: Tick) -> list[Operator]:
    """Drop each action, with those that then cannot be done, if the goal is reached all the same.

    See Nakhost and Mueller, "Action Elimination and Plan Neighborhood Graph Search".
    """
    index = 0
    while index < len(plan):
        tick()
        state, kept = task.init, []
        for operator in plan[:index] + plan[index + 1 :]:
            if (reading := Reading(state)).holds(operator.condition):
                state = operator.applied(state, reading)
                kept.append(operator)
        if Reading(state).holds(task.goal):
            plan = kept
        else:
            index += 1
    return plan


class _Search:
    def __init__(self, task: Classical, tick: Tick) -> None:
        self._task, self._tick = task, tick
        uses = Counter(i for each in task.operators for i in bits(each.condition.requires))
        self._by_fact = defaultdict(list)
        """The operators, each under the rarest fact that it requires."""
        for index, operator in enumerate(task.operators):
            rarest = min(bits(operator.condition.requires), key=uses.__getitem__, default=-1)
            self._by_fact[rarest].append((index, operator))

    def cheapest(self) -> list[Operator] | None:
        """Dijkstra's algorithm. Of equally cheap plans, it gives the shortest."""
        trail: _Trail = {}
        queue: list[tuple[float, int, int, int, tuple[int, int] | None]]
        queue, order = [(0.0, 0, 0, self._task.init, None)], count(1)
        while queue:
            cost, length, _, state, step = heapq.heappop(queue)
            if state in trail:
                continue
            trail[state] = step
            if Reading(state).holds(self._task.goal):
                return self._plan(trail, state)
            if len(trail) > _EXACT_STATES:
                raise GaveUp
            for index, child in self._successors(state):
                if child not in trail:
                    total = cost + self._task.operators[index].cost
                    heapq.heappush(queue, (total, length + 1, next(order), child, (state, index)))
        return None

    def greedy(self, relaxation: Relaxation, most_states: int) -> list[Operator] | None:
        """Lazy best-first search, with a second queue for the operators of the relaxed plan.

        See Richter and Helmert, "Preferred Operators and Deferred Evaluation in Satisficing
        Planning".
        """
        trail: _Trail = {}
        every: list[tuple[int, float, int, int, tuple[int, int] | None]]
        every, order = [(0, 0.0, 0, self._task.init, None)], count(1)
        helpful, turns, lowest = every[:0], 0, len(self._task.operators) + 1
        while every:
            is_helpful = bool(helpful) and turns >= 0
            turns += -1 if is_helpful else 1
            _, cost, _, state, step = heapq.heappop(helpful if is_helpful else every)
            if state in trail:
                continue
            trail[state] = step
            if Reading(state).holds(self._task.goal):
                return self._plan(trail, state)
            if len(trail) > most_states:
                raise GaveUp
            if (relaxed := relaxation.plan(state)) is None:
                continue
            if len(relaxed) < lowest:
                lowest, turns = len(relaxed), turns + _BOOST
            for index, child in self._successors(state):
                total = cost + self._task.operators[index].cost
                entry = (len(relaxed), total, next(order), child, (state, index))
                for queue in (every, helpful) if index in relaxed else (every,):
                    heapq.heappush(queue, entry)
        return None

    def _successors(self, state: int) -> Iterator[tuple[int, int]]:
        reading = Reading(state)
        for fact in (-1, *bits(state)):
            for index, operator in self._by_fact.get(fact, ()):
                self._tick()
                if reading.holds(operator.condition):
                    yield index, operator.applied(state, reading)

    def _plan(self, trail: _Trail, state: int) -> list[Operator]:
        plan = []
        while step := trail[state]:
            state, index = step
            plan.append(self._task.operators[index])
        return plan[::-1]
