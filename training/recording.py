"""Turning what searches simulate into a shard."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tamp_gym.mdp import Binding, BindingMDP, Observation, State
from tamp_gym.mdp.decision import MOST_COORDINATES
from tamp_gym.mdp.observation import IMAGE_SHAPE, KINDS
from tamp_gym.planners.search import Transition
from tamp_gym.plans import Move
from tamp_gym.symbolic import ActionCall
from tamp_gym.training.traces import STATE, TRIAL, Shard

_FREE_MOVES = ("drive", "reach", "tuck")
_MOST_TRIALS = 40
_ENOUGH_STILL, _ENOUGH_MOVING = 6, 2
"""Probing a state ends once so many probes have worked with no motion, or have moved the robot."""
_PROBED_BY_CHANCE = 3
"""How many states of a search are probed even though it is slow there and they were no dead end."""


@dataclass(eq=False)
class _Trial:
    node: "_Node"
    binding: Binding
    failure: str | None
    length: float
    swerves: int
    probe: bool
    reached: int
    visits: int = 0


@dataclass(eq=False)
class _Node:
    mdp: BindingMDP
    state: State
    parent: _Trial | None
    trials: list[_Trial] = field(default_factory=list)
    room: float = math.nan

    def add(self, binding: Binding, after: State, probe: bool = False) -> _Trial:
        failure = str(after.failure) if after.failure else None
        length = after.cost - self.state.cost
        swerves = sum(
            isinstance(move, Move) and move.name in _FREE_MOVES and len(move.path) > 2
            for action in after.actions[len(self.state.actions) :]
            for move in action.motions
        )
        reached = len(after.bindings)
        self.trials.append(_Trial(self, binding, failure, length, swerves, probe, reached))
        return self.trials[-1]


class Recorder:
    """Listens to one search, and builds its tree."""

    def __init__(self) -> None:
        self.nodes: dict[tuple[BindingMDP, State], _Node] = {}
        self._origins: dict[State, tuple[State, Binding]] = {}
        self._arrivals: dict[tuple[BindingMDP, State], _Trial] = {}

    def __call__(self, transition: Transition) -> None:
        mdp, before, binding, after, _ = transition
        if before is None or binding is None:
            return
        trial: _Trial | None = self._node(mdp, before).add(binding, after)
        if not mdp.is_over(after) and trial:
            self._origins[after], self._arrivals[mdp, after] = (before, binding), trial
            return
        while trial:
            trial.visits += 1
            trial.reached = max(trial.reached, len(after.bindings))
            trial = trial.node.parent

    def probe(self, rng: np.random.Generator) -> None:
        """Try uniform bindings, for one step each, at states that the search has been to.

        A search moves on at a state's first binding that works, and a good prior shows it few that
        do not. Probes fill that in where it is cheap, and show whether a dead end really was one.
        """
        nodes = list(self.nodes.values())
        by_chance = rng.permutation(len(nodes))[:_PROBED_BY_CHANCE]
        for index, node in enumerate(nodes):
            _, start, stop = node.mdp.stages[len(node.state.bindings)]
            moves = any(isinstance(s, ActionCall) for s in node.mdp.skeleton.steps[start:stop])
            if not moves or index in by_chance or all(trial.failure for trial in node.trials):
                _probe(node, moves, rng)

    def _node(self, mdp: BindingMDP, state: State) -> _Node:
        if (mdp, state) not in self.nodes:
            parent = self._arrivals.get((mdp, state))
            if parent is None and state in self._origins:  # Grafted from another skeleton.
                before, binding = self._origins[state]
                parent = self._node(mdp, before).add(binding, state)
            self.nodes[mdp, state] = _Node(mdp, state, parent)
        return self.nodes[mdp, state]


def _probe(node: _Node, moves: bool, rng: np.random.Generator) -> None:
    decision, tried = node.mdp.decision(node.state), {trial.binding for trial in node.trials}
    rows = decision.candidates(rng, max(_MOST_TRIALS - moves * len(tried), 0))
    probes = passed = 0
    for binding in map(decision.binding, rng.permutation(rows)):
        if binding in tried:
            continue
        after = node.mdp.step(node.state, binding, rng)
        node.add(binding, after, probe=True)
        probes += 1
        passed += after.failure is None or len(after.actions) > len(node.state.actions)
        if passed == (_ENOUGH_MOVING if moves else _ENOUGH_STILL):
            break
    if not moves and not decision.options:
        node.room = passed / probes


class ShardBuilder:
    """Gathers the trees of several searches as rows, so that their states can be let go."""

    def __init__(self) -> None:
        self._states: list[tuple[Any, ...]] = []
        self._trials: list[tuple[Any, ...]] = []
        self._images: dict[str, list[np.ndarray]] = {kind: [] for kind in KINDS}
        self._failures: dict[str, int] = {}

    def add(self, recorder: Recorder) -> None:
        rows: dict[_Trial | None, int] = {None: -1}
        for node in recorder.nodes.values():
            for trial in node.trials:
                rows[trial] = len(self._trials)
                self._trials.append(self._row(trial))
            observation = Observation(node.mdp, node.state)
            kind, options = observation.decision.kind, len(observation.decision.options)
            self._images.setdefault(kind, []).append(observation.image)
            self._states.append((
                node.mdp.problem.seed, [*self._images].index(kind), options,
                len(node.state.bindings), len(node.mdp.stages), rows[node.parent], node.room,
                observation.context,
            ))  # fmt: skip

    def shard(self, header: dict[str, Any]) -> Shard:
        return Shard(
            {**header, "kinds": list(self._images), "failures": list(self._failures)},
            np.array(self._states, STATE),
            np.array(self._trials, TRIAL),
            {k: np.array(v, np.uint8).reshape(-1, *IMAGE_SHAPE) for k, v in self._images.items()},
        )

    def _row(self, trial: _Trial) -> tuple[Any, ...]:
        point = trial.binding if isinstance(trial.binding, tuple) else (trial.binding,)
        known = self._failures
        failure = known.setdefault(trial.failure, len(known)) if trial.failure else -1
        padded = point + (0,) * (MOST_COORDINATES - len(point))
        return (
            len(self._states), padded, failure, trial.length, trial.swerves,
            trial.probe, trial.visits, trial.reached,
        )  # fmt: skip
