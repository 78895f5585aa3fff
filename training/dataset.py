"""Shards as a stream of batches, split by scene. Memory does not grow with their number."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tamp_gym.errors import InputError
from tamp_gym.training.examples import Examples
from tamp_gym.training.traces import load_shard

_BUFFER = 16_384
"""States that are shuffled together."""
_MOST_HELD_OUT = 4_096
_STATES_A_SCENE = 10
"""The most that an epoch draws from one search, so that long searches do not drown short ones."""


class OneClass(InputError):
    """The trials of a kind all worked or all failed, so they can teach nothing."""


def is_held_out(seeds: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """True for a tenth of all seeds, evenly spread, and the same in every task and round."""
    return seeds * np.uint64(0x9E3779B97F4A7C15) < np.uint64(2**64 // 10)


class Dataset:
    """The examples of one kind of decision in some shards."""

    def __init__(self, kind: str, shards: Sequence[Path], rng: np.random.Generator) -> None:
        self.kind, self._shards = kind, shards
        self.states = self.trials = worked = 0
        parts: list[Examples] = []
        keys = np.zeros(0)
        for examples in self._read(range(len(shards))):
            self.states += len(examples)
            self.trials += len(examples.trials)
            worked += int(examples.trials["worked"].sum())
            parts.append(_sample(examples, is_held_out(examples.seeds), rng))
            keys = np.append(keys, rng.random(len(parts[-1])))
            if len(keys) > 1.5 * _MOST_HELD_OUT:
                kept = np.argsort(keys)[:_MOST_HELD_OUT]
                parts, keys = [Examples.joined(parts).take(kept)], keys[kept]
        self.held_out = Examples.joined(parts).take(np.argsort(keys)[:_MOST_HELD_OUT])
        """A sample of the held-out scenes' states."""

        if worked in (0, self.trials):
            raise OneClass(
                f"the traces have one class only: all {self.trials} {kind} trials "
                f"{'worked' if worked else 'failed'}."
            )
        if not len(self.held_out) or next(self.batches(1, rng), None) is None:
            raise InputError(
                f"the traces have too few scenes with a {kind} decision to hold out a tenth. "
                "Collect more seeds."
            )

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Examples]:
        """An epoch over the training scenes, shuffled, with each batch turned at random."""
        parts: list[Examples] = []
        for count, examples in enumerate(
            self._read(rng.permutation(len(self._shards)).tolist()), 1
        ):
            parts.append(_sample(examples, ~is_held_out(examples.seeds), rng))
            if sum(map(len, parts)) < _BUFFER and count < len(self._shards):
                continue
            buffer, parts = Examples.joined(parts), []
            order = rng.permutation(len(buffer))
            for start in range(0, len(order), size):
                yield buffer.take(order[start : start + size]).turned(int(rng.integers(4)))

    def _read(self, indices: Sequence[int]) -> Iterator[Examples]:
        for index in indices:
            yield Examples.of(load_shard(self._shards[index], [self.kind]), self.kind)


def _sample(examples: Examples, allowed: NDArray[np.bool_], rng: np.random.Generator) -> Examples:
    _, scenes, sizes = np.unique(examples.seeds, return_inverse=True, return_counts=True)
    drawn = rng.random(len(examples)) * sizes[scenes] < _STATES_A_SCENE
    return examples.take(np.flatnonzero(allowed & drawn))
