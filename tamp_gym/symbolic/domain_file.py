"""Reading a PDDL domain file."""

import re
from dataclasses import replace
from fractions import Fraction

from tamp_gym.symbolic import syntax
from tamp_gym.symbolic.model import ANY_TYPE, Action, Domain, Literal, type_fact
from tamp_gym.symbolic.sexpr import Node

_SECTIONS = (":requirements", ":types", ":constants", ":predicates", ":functions", ":action")
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")


def parse_domain(text: str, source: str = "domain.pddl") -> Domain:
    """The domain that `text` defines. `source` names the file in error messages."""
    name, nodes = syntax.definition(text, source, "domain")
    sections: dict[str, list[Node]] = {keyword: [] for keyword in _SECTIONS}
    for node in nodes:
        if node.head not in sections:
            raise syntax.unsupported_section(node, _SECTIONS)
        sections[node.head] += [node] if node.head == ":action" else node.children[1:]
    # :requirements is not read. Real files list too few or too many; what they use is what counts.
    for function in sections[":functions"]:
        if function.children and function.head != "total-cost":
            raise syntax.unsupported(function.place, f"the function {function.head!r}")

    types = _types(sections[":types"])
    constants = syntax.typed_names(sections[":constants"])
    syntax.check_types(constants, types)
    declarations = Domain(
        text=text,
        source=source,
        name=name,
        types=types,
        constants={constant.name: constant.kind for constant in constants},
        predicates=_predicates(sections[":predicates"], types),
        actions=(),
    )
    return replace(declarations, actions=_actions(sections[":action"], declarations))


def _types(nodes: list[Node]) -> dict[str, tuple[str, ...]]:
    declared = [entry for entry in syntax.typed_names(nodes) if entry.name != ANY_TYPE]
    syntax.check_distinct("type", [(entry.name, entry.place) for entry in declared])
    parents = {entry.name: entry.kind for entry in declared}
    types: dict[str, tuple[str, ...]] = {ANY_TYPE: ()}
    for name, parent, place in declared:
        for start in (name, parent):
            lineage, kind = [], start
            while kind != ANY_TYPE:
                if kind in lineage:
                    raise place.error(f"type {kind!r} is its own supertype.")
                lineage.append(kind)
                kind = parents.get(kind, ANY_TYPE)
            types[start] = tuple(lineage)
    return types


def _predicates(nodes: list[Node], types: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    predicates = {}
    for node in nodes:
        if not node.head:
            raise node.place.error("expected a predicate, '(NAME ?parameter ...)'.")
        arguments = syntax.parameters(node.children[1:])
        syntax.check_types(arguments, types)
        predicates[node.head] = tuple(argument.kind for argument in arguments)
    syntax.check_distinct("predicate", [(node.head, node.place) for node in nodes])
    return predicates


def _actions(nodes: list[Node], domain: Domain) -> tuple[Action, ...]:
    syntax.check_distinct("action", [(syntax.name_of(node), node.place) for node in nodes])
    actions = tuple(_action(node, domain) for node in nodes)
    if any(action.cost for action in actions):
        return actions
    return tuple(replace(action, cost=Fraction(1)) for action in actions)


def _action(node: Node, domain: Domain) -> Action:
    values = syntax.fields(node, (":parameters", ":precondition", ":effect"))
    parameters = syntax.parameters(values[":parameters"].children)
    syntax.check_distinct("parameter", [(name, place) for name, _, place in parameters])
    syntax.check_types(parameters, domain.types)
    names = tuple(parameter.name for parameter in parameters)

    def checked(part: Node) -> Literal:
        found = syntax.literal(part, names)
        syntax.check_fact(found.fact, found.place, domain.predicates, domain.constants)
        return found

    preconditions = [checked(part) for part in syntax.conjuncts(values[":precondition"])]
    bound = {
        term for fact, positive, _ in preconditions if positive and fact[0] != "=" for term in fact
    }
    preconditions += [
        Literal(type_fact(kind, name), True, place)
        for name, kind, place in parameters
        if kind != ANY_TYPE or name not in bound
    ]
    parts = list(syntax.conjuncts(values[":effect"]))
    effects = [checked(part) for part in parts if part.head != "increase"]
    for effect in effects:
        if effect.fact[0] == "=":
            raise effect.place.error("an effect cannot change '='.")
    return Action(
        name=syntax.name_of(node),
        parameters=names,
        preconditions=tuple(preconditions),
        adds=tuple(effect.fact for effect in effects if effect.positive),
        deletes=tuple(effect.fact for effect in effects if not effect.positive),
        cost=sum((_cost(part) for part in parts if part.head == "increase"), Fraction(0)),
    )


def _cost(node: Node) -> Fraction:
    match node.children:
        case [_, total, amount] if total.head == "total-cost" and _NUMBER.fullmatch(amount.text):
            return Fraction(amount.text)
    raise syntax.unsupported(node.place, "raising anything but (total-cost) by a constant >= 0")
