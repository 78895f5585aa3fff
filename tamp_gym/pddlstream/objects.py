"""Names for the user's values, so that a fact is a tuple of strings wherever it goes."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from tamp_gym.errors import InputError
from tamp_gym.symbolic.model import Fact, show
from tamp_gym.symbolic.sexpr import folded

_BY_IDENTITY = object()
_LONGEST_SHOWN = 40


class Objects:
    """A constant goes by its own name, and any other value by one that no file can spell."""

    def __init__(self, constants: Iterable[str], constant_map: Mapping[str, Any]) -> None:
        self.values: dict[str, Any] = {name: name for name in constants}
        self._names: dict[Hashable, str] = {}
        given = {folded(str(key)): value for key, value in constant_map.items()}
        self._unmapped = self.values.keys() - given.keys()
        """The constants that stand for their own names, in any letter case."""
        for name, value in given.items():
            if name in self.values:
                self.values[name] = value
                if (other := self._names.setdefault(_key(value), name)) != name:
                    raise InputError(f"constant_map gives {other!r} and {name!r} the same value.")

    def name(self, value: Any) -> str:
        key = _key(value)
        if key not in self._names:
            is_constant = isinstance(value, str) and folded(value) in self._unmapped
            self._names[key] = name = folded(value) if is_constant else f"({len(self.values)})"
            if not is_constant or self.values[name] == name:
                self.values[name] = value
        return self._names[key]

    def show(self, fact: Fact) -> str:
        """A fact or an action on one line, with the user's values in it."""
        words = (" ".join(str(self.values.get(name, name)).split()) for name in fact[1:])
        return show((fact[0], *(word[:_LONGEST_SHOWN] for word in words)))


def _key(value: Any) -> Hashable:
    try:
        hash(value)
    except TypeError:
        return _BY_IDENTITY, id(value)
    return value
