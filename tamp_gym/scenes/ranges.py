"""Numbers that the seed draws."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np


class Range(NamedTuple):
    """A plain number is a range whose ends are equal."""

    low: float
    high: float


Ranges = tuple[Range, ...]


def exactly(numbers: Iterable[float]) -> Ranges:
    return tuple(Range(number, number) for number in numbers)


def varies(ranges: Iterable[Range]) -> bool:
    return any(low < high for low, high in ranges)


def draw(ranges: Iterable[Range], rng: np.random.Generator) -> Any:
    """A tuple with a uniform draw from each range."""
    return tuple(low + (high - low) * rng.random() if low < high else low for low, high in ranges)
