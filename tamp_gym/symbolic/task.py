"""A domain and its streams, with an initial state and a goal."""

from collections.abc import Iterable
from dataclasses import dataclass

from tamp_gym.errors import InputError, unknown_name
from tamp_gym.symbolic.model import ANY_TYPE, Domain, Fact, Streams, show, type_fact
from tamp_gym.symbolic.rules import Rules, compile_rules
from tamp_gym.symbolic.sexpr import folded
from tamp_gym.symbolic.syntax import UNSUPPORTED_FORMULAS, wrong_arity


@dataclass(frozen=True, slots=True)
class SymbolicTask:
    """What the skeleton planner is asked. The goal is a conjunction.

    Predicates are put in lower case and objects are kept as given. An object has the types that
    the predicates of its facts declare; a fact in `init` such as ("block", "b1") gives it another.
    """

    domain: Domain
    streams: Streams
    init: tuple[Fact, ...]
    goal: tuple[Fact, ...]

    def __post_init__(self) -> None:
        compile_rules(self.domain, self.streams)  # Raises if the two files do not fit together.
        object.__setattr__(self, "init", self._checked("init", self.init))
        object.__setattr__(self, "goal", self._checked("goal", self.goal))

    @property
    def rules(self) -> Rules:
        return compile_rules(self.domain, self.streams)

    def objects(self) -> list[str]:
        """The real objects as the task spells them, in order of appearance."""
        named = [name for fact in self.init + self.goal for name in fact[1:]]
        return list(dict.fromkeys([*named, *self.domain.constants]))

    def canonical(self, fact: Fact) -> Fact:
        """A fact or an action with the domain's constants in lower case, as the files have them."""
        constants = self.domain.constants
        if not constants:
            return fact
        return (fact[0], *(n.lower() if n.lower() in constants else n for n in fact[1:]))

    def spellings(self) -> dict[str, str]:
        """How the task first spells each of the domain's constants."""
        constants = self.domain.constants
        names = reversed(self.objects()) if constants else ()
        return {name.lower(): name for name in names if name.lower() in constants}

    def initial_facts(self) -> list[Fact]:
        """The initial state in canonical form, with the types of all objects."""
        domain = self.domain
        facts = [self.canonical(fact) for fact in self.init]
        if len(domain.types) > 1:
            for fact in [*facts, *map(self.canonical, self.goal)]:
                declared = fact[0] in domain.predicates
                facts += domain.implied_types(fact) if declared else domain.type_facts(*fact)
            for name, kind in domain.constants.items():
                facts += domain.type_facts(kind, name)
        if self.rules.ranges_over_objects:
            facts += [self.canonical(type_fact(ANY_TYPE, name)) for name in self.objects()]
        return facts

    def _checked(self, part: str, facts: Iterable[Fact]) -> tuple[Fact, ...]:
        predicates = self.domain.predicates
        checked = []
        for given in facts:
            if not _is_fact(given):
                raise InputError(
                    f"{part} has {given!r}, which is unsupported. A fact is a tuple of strings, "
                    "such as ('On', 'can', 'tray')."
                )
            fact = (folded(given[0]), *given[1:])
            kinds = predicates.get(fact[0])
            if kinds is None and part == "init" and fact[0] in self.domain.types:
                kinds = (fact[0],)
            if kinds is None or len(kinds) != len(fact) - 1 or fact[0] in self.domain.derived:
                cause = self._mistake(fact, kinds)
                raise InputError(f"{part} has {show(given)}, but in {self.domain.source}: {cause}")
            checked.append(fact)
        return tuple(checked)

    def _mistake(self, fact: Fact, kinds: tuple[str, ...] | None) -> str:
        if fact[0] in self.domain.derived:
            return f"{fact[0]!r} is derived, which is unsupported here."
        if kinds is not None:
            return f"{wrong_arity(fact[0], len(kinds), len(fact) - 1)}."
        if fact[0] == "=" or fact[0] in UNSUPPORTED_FORMULAS:
            return f"{fact[0]!r} is no predicate, and formulas are unsupported here."
        return str(unknown_name("predicate", fact[0], self.domain.predicates))


def _is_fact(value: object) -> bool:
    if not isinstance(value, (tuple, list)) or not value:
        return False
    try:
        "".join(value)  # The quickest check that all are strings: an env makes a task each reset.
    except TypeError:
        return False
    return True
