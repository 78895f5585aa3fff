"""Skeletons, their steps, and the detours that steer the search for them."""

from dataclasses import dataclass, field

Pattern = tuple[str | None, ...]
"""An action's name, or None for any action, and then as many leading arguments as must match."""


@dataclass(frozen=True, slots=True)
class StreamCall:
    """A call of a stream, which binds the variables in `outputs`."""

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class ActionCall:
    """An action on objects and on variables that earlier steps have bound."""

    name: str
    args: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Detour:
    """Asks for plans with an action that matches `first`, and none before it that matches `before`.

    Detour((None, "b3"), ("pick", "b2")) has something done to b3 before b2 is picked.
    """

    first: Pattern
    before: Pattern | None = None


@dataclass(frozen=True, slots=True)
class Skeleton:
    """A plan with open variables such as "#p1", and the stream calls that bind them.

    Variables are numbered as they appear, so skeletons with the same leading actions have equal
    leading steps. Only `steps` counts for equality.
    """

    steps: tuple[StreamCall | ActionCall, ...] = field(repr=False)
    cost: float = field(compare=False)
    detours: frozenset[Detour] = field(compare=False, repr=False)
    """The detours that were asked for when it was found."""
    summary: str = field(compare=False)

    @property
    def actions(self) -> tuple[ActionCall, ...]:
        return tuple(step for step in self.steps if isinstance(step, ActionCall))

    def __str__(self) -> str:
        return self.summary
