"""Finding the arguments that satisfy a conjunction, and putting arguments into facts.

Both are compiled once into tuple look-ups, since every solve spends its first moments here.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from tamp_gym.symbolic.limits import GROUNDINGS, TooLarge
from tamp_gym.symbolic.model import Fact

Term = str | int
"""An object: a real one's name, or an optimistic one's number."""

Row = tuple[Term, ...]
"""Arguments, or a ground fact: a predicate and then its arguments."""

Tick = Callable[[], object]
"""Called often during long work. It raises to stop that work."""

_Getter = Callable[[Row], Any]


def _getter(positions: Sequence[int]) -> _Getter:
    """Like itemgetter, but gives a tuple for any number of positions."""
    if len(positions) > 1:
        return itemgetter(*positions)
    return itemgetter(slice(positions[0], positions[0] + 1) if positions else slice(0))


class Template:
    """Facts over parameters, to be filled in with arguments."""

    def __init__(self, parameters: Sequence[str], facts: Sequence[Fact]) -> None:
        self._words = tuple(word for fact in facts for word in fact if word not in parameters)
        columns = (*parameters, *self._words)
        self._getters = [_getter([columns.index(word) for word in fact]) for fact in facts]

    def fill(self, arguments: Row) -> list[Row]:
        row = arguments + self._words
        return [get(row) for get in self._getters]


class _Stage(NamedTuple):
    predicate: str
    row_key: _Getter
    fact_key: _Getter
    repeats: list[tuple[int, int]]
    """Pairs of places in the fact that hold the same parameter."""


class Join:
    """A conjunction of facts that mentions every parameter, as a chain of hash joins."""

    def __init__(self, parameters: Sequence[str], facts: Sequence[Fact]) -> None:
        # A row is the constants followed by each fact matched so far. `columns` names its entries.
        self._constants = tuple(t for fact in facts for t in fact[1:] if t not in parameters)
        self._names = f"({' '.join(parameters)})"
        self._stages: list[_Stage] = []
        columns = list(self._constants)
        waiting = list(facts)
        while waiting:
            fact = max(waiting, key=lambda fact: _selectivity(fact, columns))
            waiting.remove(fact)
            places = range(1, len(fact))
            known = [i for i in places if fact[i] in columns]
            self._stages.append(
                _Stage(
                    predicate=fact[0],
                    row_key=_getter([columns.index(fact[i]) for i in known]),
                    fact_key=_getter(known),
                    repeats=[(i, j) for i in places if (j := fact.index(fact[i], 1)) != i],
                )
            )
            columns += ["", *fact[1:]]
        self._arguments = _getter([columns.index(parameter) for parameter in parameters])

    def matches(self, table: Mapping[Term, Iterable[Row]], tick: Tick) -> list[Row]:
        """All arguments that satisfy the conjunction, in the order of the facts in `table`."""
        rows: list[Row] = [self._constants]
        for predicate, row_key, fact_key, repeats in self._stages:
            index: dict[Row, list[Row]] = {}
            for fact in table.get(predicate, ()):
                if not repeats or all(fact[i] == fact[j] for i, j in repeats):
                    index.setdefault(fact_key(fact), []).append(fact)
            joined = []
            for row in rows:
                tick()
                for fact in index.get(row_key(row), ()):
                    joined.append(row + fact)
                if len(joined) > GROUNDINGS:
                    raise TooLarge(f"ways to fill the parameters {self._names}")
            rows = joined
        return list(map(self._arguments, rows))


def _selectivity(fact: Fact, columns: list[str]) -> tuple[bool, int]:
    """Filters come first, then facts that share the most terms, so that no row count explodes."""
    known = sum(term in columns for term in fact[1:])
    return known == len(fact) - 1, known
