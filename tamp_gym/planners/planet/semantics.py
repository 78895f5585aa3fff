"""Dual numbers, and the formulas that comparing them makes.

A predicate is a Python function of dual numbers. What it returns is read in two ways: `holds` is
true or false, and `distance` is how far it is from true, with its gradient. The second reading is
the unsatisfaction semantics of Thomason and Knepper, section 3.3.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from tamp_gym.errors import InputError
from tamp_gym.world import Array

TOLERANCE = 1e-5
"""Two numbers this close are equal."""
_HOPELESS = 1e9
"""The distance of False. Infinity times its slope of zero would not be a number."""


class Dual:
    """A number or an array, with its derivatives: forward-mode automatic differentiation.

    `slope` has the shape of `value`, and then one axis for the variables.
    """

    __slots__ = ("slope", "value")
    __array_ufunc__ = None  # Makes numpy hand `array @ dual` and the like to this class.

    def __init__(self, value: Any, slope: Array) -> None:
        self.value, self.slope = value, slope

    @classmethod
    def variables(cls, values: Iterable[float]) -> "Dual":
        """The vector with respect to which derivatives are taken."""
        value = np.array(values, float)
        return cls(value, np.eye(len(value)))

    def __getitem__(self, index: Any) -> "Dual":
        # The slice keeps an Ellipsis off the variables' axis.
        entry = index if isinstance(index, tuple) else (index,)
        return Dual(self.value[index], self.slope[(*entry, slice(None))])

    def __neg__(self) -> "Dual":
        return Dual(-self.value, -self.slope)

    def __abs__(self) -> "Dual":
        return self * np.copysign(1.0, self.value)

    def __add__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        value = self.value + other
        if value.shape == self.value.shape:
            return Dual(value, self.slope)
        return Dual(value, self.slope + np.zeros((*value.shape, 1)))

    def __sub__(self, other: Any) -> "Dual":
        return self + (-other if isinstance(other, Dual) else np.negative(other))

    def __rsub__(self, other: Any) -> "Dual":
        return -self + other

    def __mul__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(
                self.value * other.value, (self * other.value).slope + (other * self.value).slope
            )
        return Dual(self.value * other, self.slope * np.asarray(other)[..., None])

    def __truediv__(self, divisor: float) -> "Dual":
        return self * (1 / divisor)

    def __matmul__(self, other: ArrayLike) -> "Dual":
        matrix = np.asarray(other)
        return Dual(self.value @ matrix, matrix.T @ self.slope)

    def __rmatmul__(self, matrix: Array) -> "Dual":
        value = matrix @ self.value
        slope = matrix @ self.slope.reshape(len(self.value), -1)
        return Dual(value, slope.reshape(*value.shape, -1))

    __radd__, __rmul__ = __add__, __mul__

    def norm(self) -> "Dual":
        """The root of the entries' summed squares. At zero its gradient is taken to be zero."""
        flat = _flat(self)
        length = np.sqrt(flat.value @ flat.value)
        return Dual(length, flat.value @ flat.slope / (length or 1.0))

    def __le__(self, other: Any) -> "Formula":
        return _Below(self - other, is_strict=False)

    def __lt__(self, other: Any) -> "Formula":
        return _Below(self - other, is_strict=True)

    def __ge__(self, other: Any) -> "Formula":
        return _Below(other - self, is_strict=False)

    def __gt__(self, other: Any) -> "Formula":
        return _Below(other - self, is_strict=True)

    def __eq__(self, other: Any) -> "Formula":  # type: ignore[override]
        return _Equal(self - other)

    def __ne__(self, other: Any) -> "Formula":  # type: ignore[override]
        return ~(self == other)


class Formula(ABC):
    """Comparisons joined by `&`, `|` and `~`. Comparing arrays compares all their entries."""

    @property
    @abstractmethod
    def holds(self) -> bool: ...

    @abstractmethod
    def shortfalls(self, margin: float = 0.0) -> Dual:
        """The least weakening of each comparison that counts, if inequalities had this margin."""

    @abstractmethod
    def __invert__(self) -> "Formula":
        """Negation rewrites the formula, since a distance of zero says nothing of the way out."""

    @property
    def distance(self) -> Dual:
        """The paper's minimal epsilon-weakening."""
        return self.shortfalls().norm()

    def __and__(self, other: "Formula | bool") -> "Formula":
        return AllOf((self, other))

    def __or__(self, other: "Formula | bool") -> "Formula":
        return AnyOf((self, other))

    __rand__, __ror__ = __and__, __or__

    def __bool__(self) -> NoReturn:
        raise InputError(
            "a formula has no single truth value for `if`, `and`, `or`, `not` or `a < x < b`, "
            "which would lose its distance. Use `&`, `|` and `~`, or read `.holds`."
        )


class AllOf(Formula):
    """Its distance is the root of the summed squares of its parts' distances."""

    def __init__(self, parts: Iterable[Formula | bool]) -> None:
        self._parts = tuple(map(_formula, parts)) or (_Constant(True),)

    @property
    def holds(self) -> bool:
        return all(part.holds for part in self._parts)

    def shortfalls(self, margin: float = 0.0) -> Dual:
        terms = [part.shortfalls(margin) for part in self._parts]
        width = max(term.slope.shape[1] for term in terms)
        slopes = [t.slope if t.slope.shape[1] == width else t.slope.repeat(width, 1) for t in terms]
        return Dual(np.concatenate([term.value for term in terms]), np.concatenate(slopes))

    def __invert__(self) -> Formula:
        return AnyOf(~part for part in self._parts)


class AnyOf(Formula):
    """Its distance is the least of its parts' distances."""

    def __init__(self, parts: Iterable[Formula | bool]) -> None:
        self._parts = tuple(map(_formula, parts)) or (_Constant(False),)

    @property
    def holds(self) -> bool:
        return any(part.holds for part in self._parts)

    def shortfalls(self, margin: float = 0.0) -> Dual:
        terms = (part.shortfalls(margin) for part in self._parts)
        return min(terms, key=lambda term: term.value @ term.value)

    def __invert__(self) -> Formula:
        return AllOf(~part for part in self._parts)


class _Below(Formula):
    """Each entry of `excess` is below zero, or at most zero."""

    def __init__(self, excess: Dual, is_strict: bool) -> None:
        self._excess, self._is_strict = _flat(excess), is_strict

    @property
    def holds(self) -> bool:
        worst = max(self._excess.value.tolist())
        return worst < 0 if self._is_strict else worst <= 0

    def shortfalls(self, margin: float = 0.0) -> Dual:
        excess = self._excess + margin
        return excess * (excess.value > 0)

    def __invert__(self) -> Formula:
        entries = range(len(self._excess.value))
        return AnyOf(_Below(-self._excess[i], not self._is_strict) for i in entries)


class _Equal(Formula):
    def __init__(self, difference: Dual) -> None:
        self._difference = _flat(difference)

    @property
    def holds(self) -> bool:
        return max(map(abs, self._difference.value.tolist())) <= TOLERANCE

    def shortfalls(self, margin: float = 0.0) -> Dual:
        return self._difference

    def __invert__(self) -> Formula:
        return ~(abs(self._difference) <= TOLERANCE)


class _Constant(Formula):
    """What no variable bears on. Its slope is one column of zeros, which stands for them all."""

    def __init__(self, holds: bool) -> None:
        self._holds = holds

    @property
    def holds(self) -> bool:
        return self._holds

    def shortfalls(self, margin: float = 0.0) -> Dual:
        return Dual(np.array([0.0 if self._holds else _HOPELESS]), np.zeros((1, 1)))

    def __invert__(self) -> Formula:
        return _Constant(not self._holds)


def _formula(part: object) -> Formula:
    if isinstance(part, Formula):
        return part
    if isinstance(part, bool | np.bool_):
        return _Constant(bool(part))
    raise InputError(
        f"a predicate gives a comparison of dual numbers, True or False, not {type(part).__name__}."
    )


def _flat(dual: Dual) -> Dual:
    return Dual(dual.value.reshape(-1), dual.slope.reshape(-1, dual.slope.shape[-1]))
