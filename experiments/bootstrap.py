"""Means, medians and paired ratios, with seeded 95% percentile bootstrap intervals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_RESAMPLES = 5000
_BATCH = 250
"""Resamples that are drawn at once, which bounds the memory."""


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return "{} ({} to {})".format(*self.texts())

    def texts(self) -> list[str]:
        """The three numbers, to the digits that suit the value."""
        digits = 0 if self.value >= 100 else 1 if self.value >= 10 else 3 if self.value < 0.1 else 2
        return [f"{number:,.{digits}f}" for number in self]


def estimate(
    values: ArrayLike, baseline: ArrayLike = 1.0, statistic: Callable[..., Any] = np.mean
) -> Estimate:
    """The `statistic` of `values` over that of `baseline`. The two are resampled in pairs."""
    top, bottom = np.broadcast_arrays(np.asarray(values, float), np.asarray(baseline, float))
    rng, ratios = np.random.default_rng(0), []
    for _ in range(_RESAMPLES // _BATCH):
        draws = rng.integers(len(top), size=(_BATCH, len(top)))
        ratios.append(statistic(top[draws], axis=1) / statistic(bottom[draws], axis=1))
    low, high = np.quantile(ratios, (0.025, 0.975))
    return Estimate(float(statistic(top) / statistic(bottom)), float(low), float(high))
