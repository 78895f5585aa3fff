"""What would be known if every stream that is yet to be called succeeded (Adaptive's step 1)."""

import math
from collections import defaultdict
from collections.abc import Collection
from itertools import product
from typing import Any, cast

from tamp_gym.pddlstream.knowledge import Knowledge, Names, Schema, Supposed, filled
from tamp_gym.pddlstream.sorts import Sorts
from tamp_gym.symbolic.join import Tick
from tamp_gym.symbolic.limits import GROUNDINGS, TooLarge
from tamp_gym.symbolic.model import Fact


class Optimism:
    """The facts up to level `limit`. The streams in `unique` give each instance its own outputs.

    If `repeats`, an instance that has been called gives placeholders too, unless it has ended, and
    the limit holds only for real facts. With `sorts` as well, an output may be a known object.
    """

    def __init__(
        self, knowledge: Knowledge, limit: float, unique: Collection[Schema], tick: Tick,
        repeats: bool = False, sorts: Sorts | None = None,
    ) -> None:  # fmt: skip
        self.knowledge = knowledge
        self.facts: defaultdict[Any, dict[Any, int]] = defaultdict(dict)
        """By predicate, each fact and its level."""
        self.supposed: dict[Fact, Supposed] = {}
        """The facts that are not real yet, and what would certify each."""
        self.makers: dict[str, Supposed] = {}
        self.shared = set(sorts.placeholders if sorts else ())
        """The placeholders that stand for the outputs of many instances."""
        self.open: list[tuple[int, Schema, Names]] = []
        """The instances on real facts that can be called, with their levels."""
        self.next_level = math.inf
        """The lowest level that the limit left out."""
        self._limit, self._unique, self._repeats = limit, unique, repeats
        self._sorts, self._tick = sorts, tick

        for fact, level in knowledge.levels.items():
            tick()
            if self._admits(level):
                self.facts[fact[0]][self.merged(fact)] = level
        applied: set[tuple[Schema, Names]] = set()
        sizes: dict[Schema, int] = {}
        while stale := [s for s in knowledge.schemas if sizes.get(s) != self._domain_size(s)]:
            schema = stale[0]
            sizes[schema] = self._domain_size(schema)
            for inputs in cast(list[Names], schema.inputs.matches(self.facts, tick)):
                if (schema, inputs) not in applied:
                    tick()
                    applied.add((schema, inputs))
                    self._apply(schema, inputs)
            if len(applied) > GROUNDINGS:
                raise TooLarge("stream instances")

    def merged(self, fact: Fact) -> Fact:
        return tuple(map(self._sorts.merged.get, fact, fact)) if self._sorts else fact

    def is_doubtful(self, by: Supposed) -> bool:
        """Whether its facts may turn out false. What a sampler certifies is true of its outputs."""
        return self._repeats or (not by.outputs and by.schema.stream.kind != "rule")

    def _domain_size(self, schema: Schema) -> int:
        return sum(len(self.facts[f[0]]) for f in schema.domain.fill(schema.stream.inputs))

    def _admits(self, level: int) -> bool:
        if level > self._limit:
            self.next_level = min(self.next_level, level)
        return level <= self._limit

    def _apply(self, schema: Schema, inputs: Names) -> None:
        stream, knowledge = schema.stream, self.knowledge
        domain = filled(schema.domain, inputs)
        level = max([self.facts[fact[0]][fact] for fact in domain], default=0)
        is_real = self.shared.isdisjoint(inputs) and self.supposed.keys().isdisjoint(domain)
        instance = knowledge.instances.get((schema, inputs), {}).get(frozenset())
        if is_real and stream.kind == "rule":
            instance = knowledge.instance(schema, inputs)
            if not instance.calls:
                instance.call()
        if not stream.fluents:
            calls = instance.calls if instance else 0
            if instance and instance.results and not stream.outputs:
                for fact in instance.certified(()):
                    self.facts[fact[0]].setdefault(fact, level)
            if instance and instance.has_ended:
                return
            level += schema.adds_level * (calls + 1)
            if is_real:
                self.open.append((level, schema, inputs))
            if calls and not self._repeats:
                return
        if not self._repeats and not self._admits(level):
            return

        if self._sorts:
            for outputs in product(*[self._sorts.choices[stream, o] for o in stream.outputs]):
                self._tick()
                self._suppose(Supposed(schema, inputs, outputs), level)
            return
        is_unique = schema in self._unique
        mark = len(self.makers) if is_unique else stream.name
        by = Supposed(schema, inputs, tuple([f"#{name[1:]} {mark}" for name in stream.outputs]))
        for name in by.outputs:
            self.makers.setdefault(name, by)
        self.shared.update(() if is_unique else by.outputs)
        self._suppose(by, level)

    def _suppose(self, by: Supposed, level: int) -> None:
        for fact in filled(by.schema.certified, by.inputs + by.outputs):
            if fact not in self.facts[fact[0]]:
                self.facts[fact[0]][fact] = level
                if fact not in self.knowledge.levels:
                    self.supposed[fact] = by
