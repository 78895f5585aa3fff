"""Reading a PDDLStream stream file (Garrett, Lozano-Perez and Kaelbling, "PDDLStream", 2020)."""

from tamp_gym.symbolic import syntax
from tamp_gym.symbolic.model import Fact, Literal, Stream, Streams
from tamp_gym.symbolic.sexpr import Node, Place


def parse_streams(text: str, source: str = "stream.pddl") -> Streams:
    """The streams that `text` defines. `source` names the file in error messages.

    Their predicates and types are checked when a SymbolicTask puts them with a domain.
    """
    _, sections = syntax.definition(text, source, "stream")
    for section in sections:
        if section.head != ":stream":
            raise syntax.unsupported_section(section, [":stream"])
    syntax.check_distinct("stream", [(syntax.name_of(node), node.place) for node in sections])
    return Streams(text, source, tuple(map(_stream, sections)))


def _stream(node: Node) -> Stream:
    values = syntax.fields(node, (":inputs", ":domain", ":fluents", ":outputs", ":certified"))
    inputs = syntax.parameters(values[":inputs"].children)
    outputs = syntax.parameters(values[":outputs"].children)
    syntax.check_distinct("parameter", [(name, place) for name, _, place in inputs + outputs])
    domain = _facts(values[":domain"], [parameter.name for parameter in inputs])
    certified = _facts(values[":certified"], [parameter.name for parameter in inputs + outputs])
    fluents = values[":fluents"].children
    places: dict[Fact | str, Place] = {fact: place for fact, _, place in domain + certified}
    places.update((fluent.word(), fluent.place) for fluent in fluents)
    return Stream(
        name=syntax.name_of(node),
        inputs=tuple(parameter.name for parameter in inputs),
        outputs=tuple(parameter.name for parameter in outputs),
        domain=tuple(literal.fact for literal in domain),
        certified=tuple(literal.fact for literal in certified),
        fluents=tuple(fluent.text for fluent in fluents),
        parameters=(*inputs, *outputs),
        places=places,
    )


def _facts(node: Node, variables: list[str]) -> list[Literal]:
    literals = [syntax.literal(part, variables) for part in syntax.conjuncts(node)]
    for fact, positive, place in literals:
        if not positive or fact[0] == "=":
            raise syntax.unsupported(place, f"{'=' if positive else 'not'!r} in a stream")
    return literals
