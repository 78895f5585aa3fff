"""Optimistic expansion: suppose that every stream succeeds, and collect what would follow.

This is OPTMS-EXPD in Algorithm 1 of Ren, Chalvatzaki and Peters, "Extended Tree Search for Robot
Task and Motion Planning". A level there is one more link in every chain of streams. Here it is one
pass over the streams in dependency order, so that without recursion the first level is the last,
and no time goes on levels too low to hold a plan.
"""

from collections import defaultdict
from dataclasses import dataclass

from tamp_gym.symbolic.join import Row, Term, Tick
from tamp_gym.symbolic.rules import StreamRule
from tamp_gym.symbolic.task import SymbolicTask


@dataclass(eq=False, slots=True)
class Instance:
    """A stream applied to inputs, with one optimistic object for each output."""

    rule: StreamRule
    inputs: Row
    outputs: Row


class Expansion:
    """The optimistic objects of a task, and the facts about them.

    If `folded`, the instances of a recursive stream that differ only in optimistic inputs share
    their outputs. That expansion is finite, and holds an image of each fact of every level.
    """

    def __init__(self, task: SymbolicTask, tick: Tick, folded: bool = False) -> None:
        self.task = task
        self.folded = folded
        self.facts: defaultdict[Term, dict[Row, Instance | None]] = defaultdict(dict)
        """By predicate, each fact and the instance that certifies it: None for an initial fact."""
        self.makers: list[Instance] = []
        """The instance that makes each optimistic object."""
        self._tick = tick
        self._rules = task.rules.streams
        self._outputs: dict[tuple[str, Row], Row] = {}
        self._applied: set[tuple[str, Row]] = set()
        for fact in task.initial_facts():
            self.facts[fact[0]][fact] = None

    def raise_level(self) -> bool:
        """Apply each stream to all its new inputs. Tell whether that was the last level."""
        for rule in self._rules:
            for inputs in self._new_inputs(rule):
                self._tick()
                self._apply(rule, inputs)
        return not any(self._new_inputs(rule) for rule in self._rules if rule.recursive)

    def certifiers(self, facts: list[Row]) -> list[Instance]:
        """The instances that certify those of `facts` that are not initial."""
        return [instance for fact in facts if (instance := self.facts[fact[0]][fact])]

    def _new_inputs(self, rule: StreamRule) -> list[Row]:
        matches = rule.inputs.matches(self.facts, self._tick)
        return [inputs for inputs in matches if (rule.stream.name, inputs) not in self._applied]

    def _apply(self, rule: StreamRule, inputs: Row) -> None:
        key = (rule.stream.name, inputs)
        self._applied.add(key)
        first = len(self.makers)
        outputs: Row = tuple(range(first, first + len(rule.stream.outputs)))
        if self.folded and rule.recursive:
            real_inputs = tuple(term if isinstance(term, str) else -1 for term in inputs)
            outputs = self._outputs.setdefault((rule.stream.name, real_inputs), outputs)
        instance = Instance(rule, inputs, outputs)
        self.makers += [instance] * len(outputs)
        for fact in rule.certified.fill(inputs + outputs):
            self.facts[fact[0]].setdefault(fact, instance)


def folded_expansion(task: SymbolicTask, tick: Tick) -> Expansion:
    """All that the streams could ever certify, in finite form."""
    expansion = Expansion(task, tick, folded=True)
    while not expansion.raise_level():
        pass
    return expansion
