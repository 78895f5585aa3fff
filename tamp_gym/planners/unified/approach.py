"""Growing the tree towards a sub-goal."""

from tamp_gym.planners.unified.tree import Mode, Node
from tamp_gym.world import Array

_WAITING = 32
"""How many nodes wait for their turn. Those further from the sub-goal never get one."""


class Approach:
    """Hands out a mode's nodes, nearest to the sub-goal first, and each only once.

    A textbook RRT always starts from the nearest node. Once a wall stands between that node and
    the sub-goal, it checks the same blocked edge again and again.
    """

    __slots__ = ("_mode", "_seen", "_waiting", "goal")

    def __init__(self, mode: Mode, goal: Array) -> None:
        self._mode, self.goal, self._seen = mode, goal, 0
        self._waiting: list[tuple[float, int]] = []

    def next_node(self) -> Node | None:
        """None if every node has had its turn."""
        if self._seen < self._mode.size:
            distances = self._mode.distances(self.goal, self._seen)
            rows = distances.argsort(kind="stable")[:_WAITING]
            new = zip(distances[rows].tolist(), (rows + self._seen).tolist(), strict=True)
            self._waiting = sorted((*self._waiting, *new))[:_WAITING]
            self._seen = self._mode.size
        return Node(self._mode, self._waiting.pop(0)[1]) if self._waiting else None
