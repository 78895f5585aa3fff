"""Checking a sequence of actions against a task, without the planner's grounding or search."""

from collections.abc import Sequence

from tamp_gym.errors import unknown_name
from tamp_gym.symbolic.cases import Evaluator
from tamp_gym.symbolic.expansion import folded_expansion
from tamp_gym.symbolic.join import Row, Term
from tamp_gym.symbolic.model import Fact, show, substituted
from tamp_gym.symbolic.syntax import wrong_arity
from tamp_gym.symbolic.task import SymbolicTask

_Reading = dict[str, Term]
"""Which optimistic object each variable stands for."""


def first_fault(
    task: SymbolicTask, actions: Sequence[tuple[str, tuple[str, ...]]]
) -> tuple[int, str] | None:
    """The index of the first action that cannot be done, and why; None if the plan is sound.

    The index is len(actions) if the goal is unmet. An argument such as "#p1" is a variable: it
    stands for one output of one stream on inputs that its domain allows, the same throughout.
    """
    schemas = {action.name: action for action in task.domain.actions}
    calls = [task.canonical((name.lower(), *args)) for name, args in actions]
    last_use = {arg: index for index, call in enumerate(calls) for arg in call[1:]}
    replay = _Replay(task)
    objects = task.canonical(("", *task.objects()))[1:]
    evaluator = Evaluator(task.domain, objects, replay.state.__contains__, lambda: None)
    for index, (name, *args) in enumerate(calls):
        action = schemas.get(name)
        if action is None:
            return index, str(unknown_name("action", name, schemas)).removesuffix(".")
        if len(args) != len(action.parameters):
            return index, wrong_arity(name, len(action.parameters), len(args))
        values = dict(zip(action.parameters, args, strict=True))
        for lifted, positive, _ in action.preconditions:
            fact = substituted(lifted, values)
            if replay.holds(fact) != positive:
                shown = show(fact) if positive else f"(not {show(fact)})"
                return index, f"precondition {shown} is false{replay.explain(fact)}"
        for formula in action.conditions:
            if not evaluator.value(formula, values, {}):
                return index, f"the precondition on line {formula.place.line} is false"
        replay.state.difference_update(substituted(fact, values) for fact in action.deletes)
        replay.state.update(substituted(fact, values) for fact in action.adds)
        replay.forget({arg for arg in args if last_use[arg] == index})
    for fact in task.goal:
        if not replay.holds(task.canonical(fact)):
            return len(calls), f"goal {show(fact)} is false at the end"
    return None


class _Replay:
    def __init__(self, task: SymbolicTask) -> None:
        self.state = set(task.initial_facts())
        self._task = task
        self._fluents = task.rules.fluents
        self._objects = set(task.objects())
        self._static = folded_expansion(task, lambda: None).facts
        self._readings: list[_Reading] = [{}]
        """Every reading under which all the facts required so far are certified."""

    def holds(self, fact: Fact) -> bool:
        """Whether the fact is true. If so, its variables are from now on held to that."""
        if fact[0] == "=":
            return fact[1] == fact[2]
        if fact[0] in self._fluents:
            return fact in self.state
        if not any(map(self._is_variable, fact[1:])):
            return fact in self._static[fact[0]]
        readings = [
            extended
            for reading in self._readings
            for certified in self._static[fact[0]]
            if (extended := self._unified(reading, fact, certified)) is not None
        ]
        self._readings = readings or self._readings
        return bool(readings)

    def forget(self, variables: set[str]) -> None:
        """Drop variables that will not come again, so that readings do not multiply."""
        kept = (tuple((v, o) for v, o in r.items() if v not in variables) for r in self._readings)
        self._readings = [dict(pairs) for pairs in dict.fromkeys(kept)]

    def explain(self, fact: Fact) -> str:
        """The fact about real objects that keeps a stream from certifying `fact`, if any."""
        for stream in self._task.streams:
            for certified in stream.certified:
                if certified[0] != fact[0]:
                    continue
                values = dict(zip(certified, fact, strict=True))
                for need in (substituted(lifted, values) for lifted in stream.domain):
                    if self._objects.issuperset(need[1:]) and need not in self._static[need[0]]:
                        return f", since {stream.name} needs {show(need)}"
        return ""

    def _is_variable(self, name: str) -> bool:
        return name.startswith("#") and name not in self._objects

    def _unified(self, reading: _Reading, fact: Fact, certified: Row) -> _Reading | None:
        extended = dict(reading)
        for name, term in zip(fact, certified, strict=True):
            if isinstance(term, int) and self._is_variable(name):
                if extended.setdefault(name, term) != term:
                    return None
            elif name != term:
                return None
        return extended
