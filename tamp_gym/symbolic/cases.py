"""Compiling formulas away for the skeleton planner, whose operators need plain conjunctions.

An action becomes one operator for each case in which its formulas hold. No two cases hold
together, so no plan is listed twice.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product

from tamp_gym.symbolic import syntax
from tamp_gym.symbolic.join import Row, Term, Tick
from tamp_gym.symbolic.model import Domain, Formula, Junction, Literal, Quantified

Truth = Callable[[Row], bool | None]
"""Whether a ground fact holds, or None if that depends on the state."""
Case = dict[Row, bool]


class Evaluator:
    """Quantifiers range over `objects`, the real ones."""

    def __init__(self, domain: Domain, objects: Sequence[Term], truth: Truth, tick: Tick) -> None:
        self._domain, self._objects, self._truth, self._tick = domain, objects, truth, tick

    def cases(self, formula: Formula, values: Mapping[str, Term]) -> Iterator[Case]:
        """Splits on one open fact after another, until the formula is true or false."""
        pending: list[Case] = [{}]
        while pending:
            case = pending.pop()
            verdict = self.value(formula, values, case)
            if verdict is True:
                yield case
            elif verdict is not False:
                pending += [case | {verdict: False}, case | {verdict: True}]

    def value(self, formula: Formula, values: Mapping[str, Term], case: Case) -> bool | Row:
        """The formula's truth, or else an open fact that it depends on."""
        self._tick()
        if isinstance(formula, Junction):
            return self._joined(formula.is_all, ((part, values) for part in formula.parts), case)
        if isinstance(formula, Quantified):
            names, choices = (
                formula.variables,
                product(self._objects, repeat=len(formula.variables)),
            )
            parts = (
                (formula.body, {**values, **dict(zip(names, c, strict=True))}) for c in choices
            )
            return self._joined(formula.is_all, parts, case)
        fact = tuple(values.get(word, word) for word in formula.fact)
        verdict: bool | Row | None
        if derived := self._domain.derived.get(formula.fact[0]):
            bodies = ((body, dict(zip(n, fact[1:], strict=True))) for n, body in derived.cases)
            verdict = self._joined(False, bodies, case)
        elif fact[0] == "=":
            verdict = fact[1] == fact[2]
        elif (verdict := case.get(fact, self._truth(fact))) is None:
            return fact
        return verdict == formula.positive if isinstance(verdict, bool) else verdict

    def _joined(
        self, is_all: bool, parts: Iterator[tuple[Formula, Mapping[str, Term]]], case: Case
    ) -> bool | Row:
        result: bool | Row = is_all
        for part, values in parts:
            verdict = self.value(part, values, case)
            if verdict is (not is_all):
                return verdict
            if isinstance(result, bool):
                result = verdict
        return result


def check_compilable(
    formula: Formula, domain: Domain, certified: set[str], sampled_places: set[tuple[str, int]],
    bound: frozenset[str] = frozenset(),
) -> None:  # fmt: skip
    """Refuse recursion, certified facts, and quantifying over the outputs of streams."""
    if not isinstance(formula, Literal):
        more = formula.variables if isinstance(formula, Quantified) else ()
        for part in formula.parts if isinstance(formula, Junction) else [formula.body]:
            check_compilable(part, domain, certified, sampled_places, bound.union(more))
        return
    (name, *terms), place = formula.fact, formula.place
    if name in certified:
        raise syntax.unsupported(place, f"in a robot's task, a formula over the certified {name!r}")
    if any(term in bound and (name, i) in sampled_places for i, term in enumerate(terms, 1)):
        raise syntax.unsupported(place, "in a robot's task, quantifying over a stream's outputs")
    if derived := domain.derived.get(name):
        if derived.cycle:
            raise syntax.unsupported(place, f"in a robot's task, the recursive {name!r}")
        for names, body in derived.cases:
            inner = frozenset(n for n, term in zip(names, terms, strict=True) if term in bound)
            check_compilable(body, domain, certified, sampled_places, inner)
