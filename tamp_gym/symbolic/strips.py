"""A classical planning task in which a set of facts is an int with one bit for each fact."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tamp_gym.symbolic.join import Term, Tick

Owner = Term | None
"""The object that a fact or an operator is mainly about. None stands for those about nothing."""

Plan = tuple[int, ...]
"""Indices of operators."""


class Operator(NamedTuple):
    requires: int
    forbids: int
    adds: int
    deletes: int
    weight: int
    owner: Owner


@dataclass(frozen=True, slots=True)
class Strips:
    size: int
    """The number of facts."""
    operators: list[Operator]
    init: int
    goal: int
    owned: dict[Owner, int]
    """The facts of each owner."""
    not_at_goal: int = 0
    """Facts known to be false wherever the goal holds. They only sharpen the heuristic."""


def bits(facts: int) -> Iterator[int]:
    """The index of each fact in a set."""
    while facts:
        lowest = facts & -facts
        yield lowest.bit_length() - 1
        facts ^= lowest


def unreachable_goals(task: Strips, operators: Iterable[Operator], tick: Tick) -> int:
    """The goal facts that `operators` cannot reach even if nothing is ever deleted."""
    reached, waiting = task.init, list(operators)
    while task.goal & ~reached:
        tick()
        blocked = []
        for operator in waiting:
            if operator.requires & ~reached:
                blocked.append(operator)
            else:
                reached |= operator.adds
        if len(blocked) == len(waiting):
            break
        waiting = blocked
    return task.goal & ~reached


def companions(task: Strips, tick: Tick) -> list[int]:
    """For each fact, those that may hold together with it. All others certainly never do.

    This is reachability over pairs: h^2 in Haslum and Geffner, "Admissible Heuristics for Optimal
    Planning".
    """
    together = [task.init if task.init >> fact & 1 else 0 for fact in range(task.size)]
    operators = [(o, list(bits(o.requires)), list(bits(o.adds))) for o in task.operators]
    reached, changed = task.init, True
    while changed:
        changed = False
        for operator, required, added in operators:
            tick()
            before = reached
            for fact in required:
                before &= together[fact]
            if operator.requires & ~before:
                continue
            reached |= operator.adds
            after = before & ~operator.deletes | operator.adds
            for fact in added:
                if after & ~together[fact]:
                    changed = True
                    together[fact] |= after
        if changed:
            together = _symmetric(together)
    return together


def _symmetric(rows: list[int]) -> list[int]:
    """A square matrix of bits, joined with its transpose. Most bits are set, so this is in bulk."""
    size, width = len(rows), (len(rows) + 7) // 8
    packed = np.frombuffer(b"".join([row.to_bytes(width, "little") for row in rows]), np.uint8)
    matrix = np.unpackbits(packed.reshape(size, width), axis=1, count=size, bitorder="little")
    columns = np.packbits(matrix.T, axis=1, bitorder="little").tobytes()
    return [
        row | int.from_bytes(columns[i * width : (i + 1) * width], "little")
        for i, row in enumerate(rows)
    ]


def clashing_goals(task: Strips, tick: Tick) -> int:
    """One goal fact that never holds, or else two that never hold together, or else nothing."""
    together = companions(task, tick)
    for fact in bits(task.goal):
        if not together[fact]:
            return 1 << fact
    for fact in bits(task.goal):
        for other in bits(task.goal & ~together[fact]):
            return 1 << fact | 1 << other
    return 0
