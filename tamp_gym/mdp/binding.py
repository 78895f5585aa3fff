"""The binding MDP: the one set of rules that the envs and the planners share."""

import hashlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from tamp_gym.geometry import Geometry
from tamp_gym.mdp.decision import Binding, Decision, Focus
from tamp_gym.mdp.problem import Context, Failure, Problem
from tamp_gym.plans import Action, Move, Plan
from tamp_gym.symbolic import ActionCall, Skeleton, StreamCall
from tamp_gym.world import WorldState


@dataclass(frozen=True, slots=True, eq=False)
class State:
    """An immutable point of an episode. It serves every skeleton with the same steps so far."""

    world: WorldState
    position: int = 0
    """The index in the skeleton of the step that comes next, or that failed."""
    bindings: tuple[Binding, ...] = ()
    """The bindings whose transitions worked."""
    values: tuple[Any, ...] = ()
    """What the streams have put out, in order."""
    actions: tuple[Action, ...] = ()
    cost: float = 0.0
    """The length of the motions so far."""
    failure: Failure | None = None


class Stage(NamedTuple):
    """A decision, and the slice of the skeleton that runs from it up to the next one."""

    decision: Decision
    start: int
    stop: int


class BindingMDP:
    """Binding one skeleton's variables, a decision at a time."""

    def __init__(self, problem: Problem, skeleton: Skeleton, geometry: Geometry) -> None:
        self.problem, self.skeleton, self.geometry = problem, skeleton, geometry
        self._slots: dict[str, int] = {}
        decisions: dict[int, Decision] = {}
        for position, call in enumerate(skeleton.steps):
            if isinstance(call, StreamCall):
                for variable in call.outputs:
                    self._slots[variable] = len(self._slots)
                decide = problem.samplers[call.name].decision
                if decide and (decision := decide(problem.scene, *call.inputs)):
                    decisions[position] = decision
        stops = [*decisions, len(skeleton.steps)]
        self.opening = stops[0]
        """How many steps come before the first decision."""
        self.stages = tuple(map(Stage, decisions.values(), decisions, stops[1:]))

    def start(self, rng: np.random.Generator) -> State:
        """The state at the first decision. The steps before it can fail like any others."""
        return self._run(State(self.problem.scene.initial_state), self.opening, None, rng)

    def step(self, state: State, binding: Binding, rng: np.random.Generator) -> State:
        """Bind the state's decision, and run the transitions up to the next one."""
        if self.is_over(state):
            raise ValueError("the episode is over, so there is no decision to bind")
        return self._run(state, self.stages[len(state.bindings)].stop, binding, rng)

    def is_solved(self, state: State) -> bool:
        return state.position == len(self.skeleton.steps)

    def is_over(self, state: State) -> bool:
        return state.failure is not None or self.is_solved(state)

    def decision(self, state: State) -> Decision:
        """What is to be bound at a state that is not over."""
        return self.stages[len(state.bindings)].decision

    def focus(self, state: State) -> Focus:
        """The place that the decision at a state that is not over is about."""
        call = self.skeleton.steps[state.position]
        assert isinstance(call, StreamCall)
        focus = self.problem.samplers[call.name].focus
        if focus is None:
            return Focus(np.eye(4))
        return focus(self.problem.scene, state.world, *self._look_up(call.inputs, state.values))

    def plan(self, state: State) -> Plan:
        """The plan that a solved state stands for."""
        return Plan(self.problem.scene, state.actions, self.problem.task)

    def _run(
        self, state: State, stop: int, binding: Binding | None, rng: np.random.Generator
    ) -> State:
        problem, values, actions, cost = self.problem, state.values, state.actions, state.cost
        context = Context(problem.scene, self.geometry, state.world, rng)
        for position in range(state.position, stop):
            call = self.skeleton.steps[position]
            if isinstance(call, ActionCall):
                action = Action(call.name, call.args)
                if effect := problem.effects.get(call.name):
                    world, motions = effect(context, *self._look_up(call.args, values))
                    context, action = (
                        context._replace(world=world),
                        Action(call.name, call.args, motions),
                    )
                    cost += sum(move.length for move in motions if isinstance(move, Move))
                actions += (action,)
                continue
            sample, inputs = problem.samplers[call.name].sample, self._look_up(call.inputs, values)
            if binding is not None and position == state.position:
                outputs = sample(context, *inputs, binding=binding)
            else:
                outputs = sample(context, *inputs)
            if isinstance(outputs, Failure):
                return State(
                    context.world, position, state.bindings, values, actions, cost, outputs
                )
            values += outputs
        bindings = state.bindings if binding is None else (*state.bindings, binding)
        return State(context.world, stop, bindings, values, actions, cost)

    def _look_up(self, names: tuple[str, ...], values: tuple[Any, ...]) -> list[Any]:
        slots, constants = self._slots, self.problem.values
        return [values[slots[n]] if n in slots else constants.get(n, n) for n in names]


def transition_rng(
    seed: int, bindings: tuple[Binding, ...], outcome: int = 0
) -> np.random.Generator:
    """The randomness of the transition after the last of `bindings`, in the episode of `seed`.

    An env always meets outcome 0, so its episodes replay exactly. A search may draw others too.
    """
    # Unlike a string's, the hash of numbers is the same in every process.
    digest: Any = _Digest(hash((seed, bindings, outcome)))
    return np.random.Generator(np.random.PCG64(digest))


@dataclass
class _Digest(ISeedSequence):
    """Seeds a generator in a fifth of the time that numpy's own SeedSequence takes."""

    key: int

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        digest = hashlib.blake2b(self.key.to_bytes(8, "little", signed=True)).digest()
        return np.frombuffer(digest, dtype, n_words)
