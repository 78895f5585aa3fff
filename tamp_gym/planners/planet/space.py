"""The composite space, factored by symbolic state (the paper's section 3.2)."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from tamp_gym.errors import InputError
from tamp_gym.planners.planet.heuristic import Attempts, Heuristic
from tamp_gym.planners.search import Search
from tamp_gym.planners.unified import Mode, Node, Tree
from tamp_gym.plans import Action
from tamp_gym.world import WorldState


@dataclass(slots=True)
class Universe:
    """One symbolic state that the tree has reached."""

    state: int
    number: int
    modes: list[Mode] = field(default_factory=list)
    """For each known set of object poses, the tree's nodes there."""
    attempts: defaultdict[int, Attempts] = field(default_factory=lambda: defaultdict(Attempts))


class CompositeSpace:
    """The tree, and its universes. The heuristic is asked only about those that are reached."""

    def __init__(self, search: Search, start: int, heuristic: Heuristic, gamma: float) -> None:
        self._rng, self._heuristic, self._gamma = search.rng, heuristic, gamma
        self._universes: list[Universe] = []
        self._by_state: dict[int, Universe] = {}
        self._weights = np.zeros(0)
        self.tree = Tree(search, _key(start, search.problem.scene.initial_state))
        self._record(start, self.tree.root.mode)

    def draw(self, by_priority: bool) -> tuple[Universe, Mode]:
        """A universe, uniformly or by its actions' scaled priorities, and one of its pose sets."""
        if by_priority and self._weights.any():
            universe = self._universes[self._weighted(self._weights)]
        else:
            universe = self._universes[self._rng.integers(len(self._universes))]
        return universe, universe.modes[self._rng.integers(len(universe.modes))]

    def draw_action(self, universe: Universe) -> int | None:
        """One of the suggested actions, with odds in proportion to its scaled priority."""
        priorities = self._weigh(universe)
        return list(priorities)[self._weighted(list(priorities.values()))] if priorities else None

    def act(self, node: Node, action: Action, state: int, world: WorldState) -> Node:
        """Add the action's edge to the tree: the paper's `UpdateLog` and `UpdateInfo`."""
        child = self.tree.act(node, action, _key(state, world), world)
        if child.row == 0:
            self._record(state, child.mode)
        return child

    def _record(self, state: int, mode: Mode) -> None:
        if state not in self._by_state:
            self._by_state[state] = universe = Universe(state, len(self._universes))
            self._universes.append(universe)
            self._weights = np.append(self._weights, 0.0)
            self._weigh(universe)
        self._by_state[state].modes.append(mode)

    def _weigh(self, universe: Universe) -> dict[int, float]:
        """Ask the heuristic, and keep the sum of the scaled priorities as the universe's weight."""
        scaled = {}
        for action, priority in self._heuristic.suggest(universe.state).items():
            if not 0 < priority < math.inf:
                raise InputError(f"a heuristic's priority is a positive number, not {priority}.")
            scaled[action] = universe.attempts[action].scaled(priority, self._gamma)
        self._weights[universe.number] = sum(scaled.values())
        return scaled

    def _weighted(self, weights: ArrayLike) -> int:
        totals = np.cumsum(weights)
        return int(totals.searchsorted((1 - self._rng.random()) * totals[-1]))


def _key(state: int, world: WorldState) -> tuple[int, bytes, bytes]:
    return state, world.poses[:, :3].tobytes(), world.grasp.tobytes()
