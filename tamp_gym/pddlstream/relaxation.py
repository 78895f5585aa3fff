"""The FF heuristic (Hoffmann and Nebel, "The FF Planning System"), over conditions of any shape."""

import heapq
import math
from collections import defaultdict

from tamp_gym.pddlstream.classical import Classical
from tamp_gym.pddlstream.conditions import All, AnyOf, Condition, Recursive
from tamp_gym.symbolic.join import Tick
from tamp_gym.symbolic.strips import bits

_NO_OPERATOR = -1


class Relaxation:
    """The task with nothing ever undone. Its atoms are facts, their negations, and disjunctions."""

    def __init__(self, task: Classical, goal: Condition, tick: Tick) -> None:
        self._size, self._tick = len(task.bits), tick
        self._atoms: dict[Condition, int] = {}
        self._pending: list[AnyOf | Recursive] = []
        self._rules: list[tuple[list[int], list[int], int]] = []
        """What each rule needs, what it gives, and the index of its operator."""
        self._goal = self._needs(goal)
        for index, operator in enumerate(task.operators):
            tick()
            needs = self._needs(operator.condition)
            self._rules.append((needs, self._both(operator.adds, operator.deletes), index))
            for when, adds, deletes in operator.effects:
                self._rules.append((needs + self._needs(when), self._both(adds, deletes), index))
        for each in self._pending:
            for part in each.parts if isinstance(each, AnyOf) else [each.body]:
                self._rules.append((self._needs(part), [self._atoms[each]], _NO_OPERATOR))
        self._users = defaultdict(list)
        for number, (needs, _, _) in enumerate(self._rules):
            for atom in needs or [-1]:
                self._users[atom].append(number)
        self._counts = [len(needs) or 1 for needs, _, _ in self._rules]

    def plan(self, state: int) -> set[int] | None:
        """The operators of a relaxed plan from `state`. With none, there is no real plan either."""
        start = [-1, *(i if state >> i & 1 else self._size + i for i in range(self._size))]
        distance: dict[int, int] = dict.fromkeys(start, 0)
        queue = [(0, atom) for atom in sorted(start)]
        waiting, totals = self._counts.copy(), [0] * len(self._counts)
        supporter, missing = {}, set(self._goal)
        while queue and missing:
            self._tick()
            far, atom = heapq.heappop(queue)
            if far > distance[atom]:
                continue
            missing.discard(atom)
            for number in self._users.get(atom, ()):
                waiting[number] -= 1
                totals[number] += far
                if not waiting[number]:
                    _, gives, index = self._rules[number]
                    total = totals[number] + (index != _NO_OPERATOR)
                    for given in gives:
                        if total < distance.get(given, math.inf):
                            distance[given], supporter[given] = total, number
                            heapq.heappush(queue, (total, given))
        if missing:
            return None
        operators, wanted = set(), list(self._goal)
        for atom in wanted:
            if atom in supporter:
                needs, _, index = self._rules[supporter.pop(atom)]
                operators.add(index)
                wanted += needs
        return operators - {_NO_OPERATOR}

    def _both(self, true: int, false: int) -> list[int]:
        return [*bits(true), *(self._size + i for i in bits(false))]

    def _needs(self, condition: Condition) -> list[int]:
        if isinstance(condition, All):
            parts = [atom for part in condition.parts for atom in self._needs(part)]
            return self._both(condition.requires, condition.forbids) + parts
        if isinstance(condition, Recursive) and not condition.positive:
            return []
        if condition not in self._atoms:
            self._atoms[condition] = 2 * self._size + len(self._atoms)
            self._pending.append(condition)
        return [self._atoms[condition]]
