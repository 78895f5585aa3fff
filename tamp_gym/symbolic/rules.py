"""A domain and its streams, checked against each other and compiled for grounding."""

import math
from dataclasses import dataclass
from functools import lru_cache

from tamp_gym.symbolic import syntax
from tamp_gym.symbolic.cases import check_compilable
from tamp_gym.symbolic.join import Join, Template
from tamp_gym.symbolic.model import (
    ANY_TYPE,
    Action,
    Domain,
    Fact,
    Stream,
    Streams,
    is_type_fact,
    type_fact,
)

# A loop of free actions would hold the search at one cost for ever, so a free action weighs 1, and
# a unit of cost this much.
_WEIGHT_BESIDE_FREE_ACTIONS = 1000


@dataclass(frozen=True, slots=True)
class StreamRule:
    stream: Stream
    inputs: Join
    domain: Template
    certified: Template
    recursive: bool
    """Whether what it certifies can lead to more inputs for itself."""


@dataclass(frozen=True, slots=True)
class ActionRule:
    action: Action
    cost: float
    weight: int
    """The cost as a positive whole number, for the search."""
    arguments: Join
    joins_fluents: bool
    certified: Template
    """The preconditions that a stream may have to supply."""
    static_tests: Template
    static_signs: tuple[bool, ...]
    """Equalities and negated static facts, and whether each must hold."""
    requires: Template
    forbids: Template
    adds: Template
    deletes: Template
    named: tuple[int, ...]
    """The parameters that no stream's output can fill: those worth showing to a person."""


@dataclass(frozen=True, slots=True)
class Rules:
    streams: tuple[StreamRule, ...]
    """Each comes after those that it depends on, as far as recursion allows."""
    actions: tuple[ActionRule, ...]
    fluents: frozenset[str]
    ranges_over_objects: bool
    """Whether some parameter has neither a type nor a fact to narrow it."""


@lru_cache(maxsize=64)
def compile_rules(domain: Domain, streams: Streams) -> Rules:
    _check_language(domain, streams)
    fluents = domain.fluents
    for stream in streams:
        check_stream(stream, domain, fluents)
    needs = {stream: needs_of(stream) for stream in streams}
    gives = {stream: gives_of(stream, domain) for stream in streams}
    upstream = _upstream(needs, gives)
    stream_rules = tuple(
        StreamRule(
            stream=stream,
            inputs=Join(stream.inputs, needs[stream]),
            domain=Template(stream.inputs, needs[stream]),
            certified=Template(stream.inputs + stream.outputs, gives[stream]),
            recursive=stream in upstream[stream],
        )
        for stream in sorted(streams, key=lambda stream: len(upstream[stream] | {stream}))
    )
    certified = {fact[0] for facts in gives.values() for fact in facts}
    sampled = _sampled_places(needs, gives)
    if formulas := [formula for action in domain.actions for formula in action.conditions]:
        # A fluent can hold an output wherever an action puts one in it.
        places = set(sampled)
        for action in domain.actions:
            terms = _terms_at(sampled, [literal.fact for literal in action.preconditions])
            places |= {(f[0], i) for f in action.adds for i, term in enumerate(f) if term in terms}
        told = {fact[0] for stream in streams for fact in stream.certified}
        for formula in formulas:
            check_compilable(formula, domain, told, places)
    scale = math.lcm(*(action.cost.denominator for action in domain.actions))
    if not all(action.cost for action in domain.actions):
        scale *= _WEIGHT_BESIDE_FREE_ACTIONS
    conditions = [literal.fact for action in domain.actions for literal in action.preconditions]
    conditions += [fact for facts in needs.values() for fact in facts]
    return Rules(
        streams=stream_rules,
        actions=tuple(_action_rule(a, fluents, certified, sampled, scale) for a in domain.actions),
        fluents=fluents,
        ranges_over_objects=any(fact == type_fact(ANY_TYPE, fact[-1]) for fact in conditions),
    )


def _check_language(domain: Domain, streams: Streams) -> None:
    """Refuse what the files may say for a PDDLStream problem, but not for a robot's task."""
    beyond = [(s.place, f"':{s.kind}'") for s in streams if s.kind != "stream"]
    for action in domain.actions:
        beyond += [(e.literal.place, "an effect under 'when' or 'forall'") for e in action.effects]
        beyond += [(term.place, "a cost from a function") for term in action.cost_terms]
    for place, what in beyond:
        raise syntax.unsupported(place, f"in a robot's task, {what}")


def check_stream(stream: Stream, domain: Domain, fluents: frozenset[str]) -> None:
    syntax.check_types(stream.parameters, domain.types)
    for fact in stream.domain + stream.certified:
        syntax.check_fact(fact, stream.places[fact], domain.predicates, domain.constants)
        if fact[0] in fluents:
            raise stream.places[fact].error(
                f"an action changes {fact[0]!r}, so a stream can name it only under :fluents."
            )
        if fact[0] in domain.derived:
            raise stream.places[fact].error(f"{fact[0]!r} is derived, so no stream can name it.")
    for name in stream.fluents:
        if name not in domain.predicates:
            raise stream.places[name].unknown("predicate", name, domain.predicates)


def needs_of(stream: Stream) -> list[Fact]:
    """The stream's domain, with the types of its inputs."""
    bound = {term for fact in stream.domain for term in fact}
    inputs = stream.parameters[: len(stream.inputs)]
    types = [type_fact(k, name) for name, k, _ in inputs if k != ANY_TYPE or name not in bound]
    return [*stream.domain, *types]


def gives_of(stream: Stream, domain: Domain) -> list[Fact]:
    """What the stream certifies, with the types of its outputs."""
    types = [fact for name, kind, _ in stream.parameters for fact in domain.type_facts(kind, name)]
    types += [implied for fact in stream.certified for implied in domain.implied_types(fact)]
    return [*stream.certified, *(fact for fact in types if fact[1] in stream.outputs)]


def _upstream(
    needs: dict[Stream, list[Fact]], gives: dict[Stream, list[Fact]]
) -> dict[Stream, set[Stream]]:
    """For each stream, those whose facts can lead to its inputs (Warshall's algorithm)."""
    upstream = {
        stream: {other for other in gives if any(a[0] == b[0] for a in facts for b in gives[other])}
        for stream, facts in needs.items()
    }
    for middle in needs:
        for stream in needs:
            if middle in upstream[stream]:
                upstream[stream] |= upstream[middle]
    return upstream


def _sampled_places(
    needs: dict[Stream, list[Fact]], gives: dict[Stream, list[Fact]]
) -> set[tuple[str, int]]:
    """The argument places, as (predicate, index), where an optimistic object can stand."""
    places: set[tuple[str, int]] = set()
    for _ in needs:  # No chain of streams is longer than this.
        for stream in needs:
            sampled = _terms_at(places, needs[stream]) | set(stream.outputs)
            places |= {(f[0], i) for f in gives[stream] for i, t in enumerate(f) if t in sampled}
    return places


def _terms_at(places: set[tuple[str, int]], facts: list[Fact]) -> set[str]:
    return {term for fact in facts for i, term in enumerate(fact) if (fact[0], i) in places}


def _action_rule(
    action: Action,
    fluents: frozenset[str],
    certified: set[str],
    sampled_places: set[tuple[str, int]],
    scale: int,
) -> ActionRule:
    static: list[Fact] = []
    requires: list[Fact] = []
    forbids: list[Fact] = []
    tests = []
    for literal in action.preconditions:
        fact, positive, place = literal
        if fact[0] in certified and not positive:
            raise syntax.unsupported(place, f"negating {fact[0]!r}, which a stream certifies,")
        if fact[0] in fluents:
            (requires if positive else forbids).append(fact)
        elif positive and fact[0] != "=":
            static.append(fact)
        else:
            tests.append(literal)
    # Static facts are joined once. A fluent has to be joined again whenever more of it becomes
    # reachable, so it is used only for a parameter that no static fact narrows.
    names = action.parameters
    loose = set(names) - {term for fact in static if not is_type_fact(fact) for term in fact}
    joined_fluents = [fact for fact in requires if loose.intersection(fact)]
    sampled = _terms_at(sampled_places, static)
    return ActionRule(
        action=action,
        cost=float(action.cost),
        weight=max(1, int(action.cost * scale)),
        arguments=Join(names, sorted(static + joined_fluents, key=is_type_fact)),
        joins_fluents=bool(joined_fluents),
        certified=Template(names, [fact for fact in static if fact[0] in certified]),
        static_tests=Template(names, [literal.fact for literal in tests]),
        static_signs=tuple(literal.positive for literal in tests),
        requires=Template(names, requires),
        forbids=Template(names, forbids),
        adds=Template(names, action.adds),
        deletes=Template(names, action.deletes),
        named=tuple(i for i, name in enumerate(names) if name not in sampled),
    )
