"""The probabilistic model: how likely the tree is to get on with each action (III-B, Alg. 2)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from math import prod

from tamp_gym.planners.protamp.constants import Constants
from tamp_gym.planners.unified.postures import Posture
from tamp_gym.planners.unified.space import ENVIRONMENT, Arrangement, Transfer

TaskPlan = Sequence[tuple[Arrangement, Transfer]]
"""Each action, with the state in which it is taken."""


@dataclass(slots=True)
class Ratio:
    """Successes over trials (Eq. 2 and 3)."""

    n: int
    d: int

    def decrease(self) -> None:
        self.d += 1

    def increase(self, reset: tuple[int, int]) -> None:
        self.n, self.d = self.n + 1, self.d + 1
        if self.n * reset[1] < reset[0] * self.d:
            self.n, self.d = reset


@dataclass(slots=True)
class _Record:
    environment: Ratio
    conditional: dict[int, Ratio] = field(default_factory=dict)
    solved: set[Arrangement] = field(default_factory=set)


class Model:
    def __init__(self, constants: Constants) -> None:
        self._constants = constants
        self._untried = constants.environment[0] / constants.environment[1]
        self._records: dict[Transfer, _Record] = {}
        # The paper keeps these zeros by action. All actions that end in one posture share them.
        self._forbidden: dict[Posture, set[int]] = {}
        self.hindrances: dict[int, set[int]] = {}
        """For each significant pose, those that have been in the way of an action at it."""

    def probability(self, state: Arrangement, action: Transfer) -> float:
        """Eq. 1, or 1 in a solved state."""
        record = self._records.get(action)
        if record is None:
            return 0.0 if self._is_forbidden(state, action) else self._untried
        if state in record.solved:
            return 1.0
        return record.environment.n / record.environment.d * self.among_objects(state, action)

    def among_objects(self, state: Arrangement, action: Transfer) -> float:
        """The part of the probability that is due to the movable bodies."""
        if self._is_forbidden(state, action):
            return 0.0
        if action not in self._records or self.is_solved(state, action):
            return 1.0
        return prod(ratio.n / ratio.d for ratio in self._conditionals(state, action))

    def of_plan(self, plan: TaskPlan) -> float:
        """Eq. 4."""
        return prod(self.probability(*step) for step in plan)

    def is_solved(self, state: Arrangement, action: Transfer) -> bool:
        return action in self._records and state in self._records[action].solved

    def forbid(self, action: Transfer, culprits: Sequence[int]) -> None:
        """The sub-goal itself is in collision (Alg. 2, line 2)."""
        self._forbidden.setdefault(action.posture, set()).update(culprits)
        self._blame(action, culprits)

    def collide(self, action: Transfer, culprits: Sequence[int]) -> None:
        """An extension was blocked (lines 4 to 6)."""
        record = self._record(action)
        for culprit in culprits:
            if culprit == ENVIRONMENT:
                record.environment.decrease()
            elif culprit in record.conditional:
                record.conditional[culprit].decrease()
            else:
                record.conditional[culprit] = Ratio(*self._constants.conditional)
                self._blame(action, (culprit,))

    def advance(self, state: Arrangement, action: Transfer) -> None:
        """An extension came closer to the sub-goal than any before it (lines 7 to 10)."""
        for ratio in (self._record(action).environment, *self._conditionals(state, action)):
            ratio.increase(self._constants.reset)

    def set_solved(self, state: Arrangement, action: Transfer) -> None:
        record = self._record(action)
        record.solved.add(state)
        record.environment.n = record.environment.d

    def _record(self, action: Transfer) -> _Record:
        if action not in self._records:
            self._records[action] = _Record(Ratio(*self._constants.environment))
        return self._records[action]

    def _conditionals(self, state: Arrangement, action: Transfer) -> Iterator[Ratio]:
        conditional = self._records[action].conditional
        return (ratio for pose, ratio in conditional.items() if pose in state.standing)

    def _is_forbidden(self, state: Arrangement, action: Transfer) -> bool:
        culprits = self._forbidden.get(action.posture)
        if culprits is None:
            return False
        return ENVIRONMENT in culprits or not culprits.isdisjoint(state.standing)

    def _blame(self, action: Transfer, culprits: Iterable[int]) -> None:
        hindrances = self.hindrances.setdefault(action.posture.pose, set())
        hindrances.update(pose for pose in culprits if pose != ENVIRONMENT)
