"""Turning a plan over optimistic objects into a skeleton, by adding the stream calls it needs.

Ren, Chalvatzaki and Peters plan a second time for this (their Eq. 3). Every optimistic fact
remembers the instance that certified it, so here the calls are read off.

An optimistic object lives only while a true fluent mentions it, or an object made from it or with
it. Its next use after that is a new variable from a new call. So a pick and its place share a
grasp, and the next pick draws another, though the task has one optimistic grasp for each body.
"""

import math
from collections import defaultdict

from tamp_gym.symbolic.expansion import Instance
from tamp_gym.symbolic.grounding import Grounding
from tamp_gym.symbolic.join import Row, Term
from tamp_gym.symbolic.skeleton import ActionCall, Detour, Skeleton, StreamCall
from tamp_gym.symbolic.strips import Plan


class Assembler:
    def __init__(self, grounding: Grounding) -> None:
        self._grounding = grounding
        task = grounding.expansion.task
        self._spellings = task.spellings()
        self._objects = set(task.objects())
        self._supports: dict[Instance, list[Instance]] = {}
        self._keepers: defaultdict[Instance, int] = defaultdict(int)
        """The fluents that keep each instance's outputs alive."""
        for number, fact in enumerate(grounding.facts):
            self._keep(fact, 1 << number)

    def skeleton(self, plan: Plan, detours: frozenset[Detour]) -> Skeleton:
        grounding = self._grounding
        certifiers = grounding.expansion.certifiers
        names = _Names(self._spellings, self._objects)
        steps: list[StreamCall | ActionCall] = []
        summary = []
        called: set[Instance] = set()
        state = grounding.strips.init
        for index in plan:
            rule, args = grounding.actions[index]
            steps += map(names.call, self._schedule(certifiers(rule.certified.fill(args)), called))
            action = ActionCall(rule.action.name, names.of(args))
            steps.append(action)
            summary.append(" ".join([action.name, *[action.args[i] for i in rule.named]]))
            operator = grounding.strips.operators[index]
            state = state & ~operator.deletes | operator.adds
            called = {instance for instance in called if state & self._keepers[instance]}
        steps += map(names.call, self._schedule(certifiers(grounding.static_goals), called))
        cost = math.fsum(grounding.actions[index].rule.cost for index in plan)
        return Skeleton(tuple(steps), cost, detours, ", ".join(summary) or "no actions")

    def _keep(self, terms: Row, fluent: int) -> None:
        for term in terms:
            if isinstance(term, int):
                maker = self._grounding.expansion.makers[term]
                if not self._keepers[maker] & fluent:
                    self._keepers[maker] |= fluent
                    self._keep(maker.inputs, fluent)

    def _schedule(self, wanted: list[Instance], called: set[Instance]) -> list[Instance]:
        """The calls still needed for `wanted`, in dependency order. They are added to `called`."""
        order: list[Instance] = []
        for instance in wanted:
            self._visit(instance, called, order)
        return order

    def _visit(self, instance: Instance, called: set[Instance], order: list[Instance]) -> None:
        if instance in called:
            return
        called.add(instance)
        if instance not in self._supports:
            domain = instance.rule.domain.fill(instance.inputs)
            self._supports[instance] = self._grounding.expansion.certifiers(domain)
        supports = self._supports[instance]
        for support in supports:
            self._visit(support, called, order)
        # A test goes ahead of every call that it does not need, to fail before they are paid for.
        position = len(order)
        if not instance.outputs:
            while position and order[position - 1] not in supports:
                position -= 1
        order.insert(position, instance)


class _Names:
    """What each object is called at the current step of a skeleton."""

    def __init__(self, spellings: dict[str, str], taken: set[str]) -> None:
        self._names: dict[Term, str] = dict(spellings.items())
        self._taken = taken
        self._counts: defaultdict[str, int] = defaultdict(int)

    def of(self, terms: Row) -> tuple[str, ...]:
        names = self._names
        return tuple([names.get(term) or str(term) for term in terms])

    def call(self, instance: Instance) -> StreamCall:
        """A call of `instance`, with a new variable for each output."""
        stream = instance.rule.stream
        outputs = tuple(map(self._new_variable, stream.outputs))
        self._names.update(zip(instance.outputs, outputs, strict=True))
        return StreamCall(stream.name, self.of(instance.inputs), outputs)

    def _new_variable(self, parameter: str) -> str:
        stem = parameter[1:].rstrip("0123456789")
        while True:
            self._counts[stem] += 1
            if (name := f"#{stem}{self._counts[stem]}") not in self._taken:
                return name
