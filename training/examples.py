"""Labelled examples of one kind of decision, and the symmetry that multiplies them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tamp_gym.heuristics.features import Floats, features
from tamp_gym.mdp.decision import MOST_COORDINATES
from tamp_gym.mdp.observation import CONTEXT, KINDS
from tamp_gym.training.labels import efforts, rest_bounds
from tamp_gym.training.traces import Shard

LABELLED = np.dtype([
    ("binding", "f4", (MOST_COORDINATES,)), ("worked", "f4"), ("low", "f4"), ("high", "f4"),
    ("effort", "f4"),
])  # fmt: skip
"""A trial, with the labels that `rest_bounds` and `efforts` give it."""

_TURNED_DIRECTIONS = np.array((0, 3, 4, 2, 1))
_SCENE_VECTORS = ("robot position", "robot heading", "next position", "later position")
_HAND_VECTORS = ("tool position", "tool approach", "tool closing")


@dataclass(frozen=True, eq=False)
class Examples:
    """States, and the trials at each. A state's trials follow those of the state before it."""

    kind: str
    seeds: NDArray[np.uint64]
    images: NDArray[np.uint8]
    contexts: Floats
    counts: NDArray[np.int64]
    """How many trials each state has."""
    trials: NDArray[np.void]

    @classmethod
    def of(cls, shard: Shard, kind: str) -> "Examples":
        is_kind, owners = (
            shard.states["kind"] == shard.header["kinds"].index(kind),
            shard.trials["state"],
        )
        trials = np.empty(len(owners), LABELLED)
        trials["binding"], trials["effort"] = shard.trials["binding"], efforts(shard)
        trials["worked"] = shard.trials["failure"] < 0
        trials["low"], trials["high"] = rest_bounds(shard)
        seeds, contexts = shard.states["seed"][is_kind], shard.states["context"][is_kind]
        counts = np.bincount(owners, minlength=len(is_kind))[is_kind]
        return cls(kind, seeds, shard.images[kind], contexts, counts, trials[is_kind[owners]])

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        columns = zip(
            *((p.seeds, p.images, p.contexts, p.counts, p.trials) for p in parts), strict=True
        )
        return cls(parts[0].kind, *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.seeds)

    @property
    def owners(self) -> NDArray[np.int64]:
        """Each trial's state."""
        return np.repeat(np.arange(len(self)), self.counts)

    def features(self) -> Floats:
        return features(self.kind, self.images, self.contexts, self.owners, self.trials["binding"])

    def take(self, states: NDArray[np.int64]) -> "Examples":
        counts = self.counts[states]
        shifts = np.cumsum(self.counts)[states] - np.cumsum(counts)
        trials = self.trials[np.arange(counts.sum()) + np.repeat(shifts, counts)]
        seeds, images, contexts = self.seeds[states], self.images[states], self.contexts[states]
        return Examples(self.kind, seeds, images, contexts, counts, trials)

    def turned(self, quarters: int) -> "Examples":
        """The same examples, had the focus frame's axes been named `quarters` right angles on.

        That only renames things, so every label holds. A mirror image would not do: the arm's
        joint limits are not the same to the left and to the right.
        """
        if self.kind not in KINDS:  # How a user's binding turns is not known.
            return self
        contexts, trials = self.contexts.copy(), self.trials.copy()
        bindings, is_placement = trials["binding"], self.kind == "placement"
        # A placement's hand and body are given at a bearing of zero, whichever axis that names.
        vectors = _SCENE_VECTORS if is_placement else _SCENE_VECTORS + _HAND_VECTORS
        xs = np.array([CONTEXT[name].start for name in vectors])
        size = CONTEXT["region size" if is_placement else "body size"].start
        for _ in range(quarters):
            contexts[:, xs], contexts[:, xs + 1] = -contexts[:, xs + 1], contexts[:, xs]
            contexts[:, [size, size + 1]] = contexts[:, [size + 1, size]]
            if self.kind == "grasp-direction":
                bindings[:, 0] = _TURNED_DIRECTIONS[bindings[:, 0].astype(int)]
                continue
            if is_placement:
                bindings[:, 0], bindings[:, 1] = 1 - bindings[:, 1], bindings[:, 0].copy()
            angles = bindings[:, 2 if is_placement else 0]
            angles[:] = (angles + 0.25) % 1
        images = np.ascontiguousarray(np.rot90(self.images, -quarters, (2, 3)))
        return replace(self, images=images, contexts=contexts, trials=trials)
