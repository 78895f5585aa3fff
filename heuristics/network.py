"""The network for one kind of decision: its shape, and its weights laid out for searching.

A CNN encodes the image once. A head then scores each candidate from that code, the context and the
candidate's features. `trainable.py` has the same network in torch, which searches never import.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamp_gym.heuristics.features import Floats, feature_count, features
from tamp_gym.heuristics.forward import COARSE, FINE, forward
from tamp_gym.mdp.observation import CONTEXT_SIZE, IMAGE_SHAPE
from tamp_gym.world import Array

Weights = Mapping[str, Floats]

_CHANNELS, _SIZE, _ = IMAGE_SHAPE
_CELLS = _SIZE // FINE // COARSE
_FINE, _COARSE, _CODE, _WIDE, _NARROW = 12, 16, 24, 64, 48
"""The outputs of the convolutions, of the image's code, and of the head's two hidden layers."""
_BLOCK = 32
"""Candidates that go through the head together."""


class Prediction(NamedTuple):
    """An entry for each candidate."""

    next_step: Array
    """The chance that its transition works."""
    look_ahead: Array
    """The chance that its transition works and the rest of the skeleton can then be finished."""
    effort: Array
    """How many of its motions will need a planned path, plus a tenth of their length."""


def layer_shapes(kind: str) -> dict[str, tuple[int, ...]]:
    """The shape of each layer's weight, as torch has it."""
    return {
        "fine": (_FINE, _CHANNELS, FINE, FINE),
        "coarse": (_COARSE, _FINE, COARSE, COARSE),
        "code": (_CODE, _COARSE * _CELLS**2),
        "state": (_WIDE, _CODE + CONTEXT_SIZE),
        "candidate": (_WIDE, feature_count(kind)),
        "hidden": (_NARROW, _WIDE),
        "output": (len(Prediction._fields), _NARROW),
    }


def tensor_shapes(kind: str) -> dict[str, tuple[int, ...]]:
    """Every tensor of a network: its layers, and what standardises its inputs."""
    shapes: dict[str, tuple[int, ...]] = {}
    for name, size in (("context", CONTEXT_SIZE), ("feature", feature_count(kind))):
        shapes[f"{name}_mean"] = shapes[f"{name}_scale"] = (size,)
    for name, shape in layer_shapes(kind).items():
        shapes[f"{name}.weight"], shapes[f"{name}.bias"] = shape, shape[:1]
    return shapes


class Network:
    def __init__(self, kind: str, weights: Weights) -> None:
        self._kind, names = kind, layer_shapes(kind)
        w = {name: weights[f"{name}.weight"].astype(np.float32) for name in names}
        b = {name: weights[f"{name}.bias"].astype(np.float32) for name in names}
        # The kernel keeps channels last once it has the patches, and leaves pixels from 0 to 255.
        w["fine"] /= 255
        w["coarse"] = w["coarse"].transpose(0, 2, 3, 1)
        w["code"] = w["code"].reshape(len(b["code"]), -1, _CELLS**2).swapaxes(1, 2)
        # Standardising is linear, so it folds into the layers that follow it.
        b["state"] += b["candidate"]
        for name, part in (("context", w["state"][:, -CONTEXT_SIZE:]), ("feature", w["candidate"])):
            part /= weights[f"{name}_scale"]
            b["state"] -= part @ weights[f"{name}_mean"]
        self._weights = tuple(w[name].reshape(len(b[name]), -1).copy() for name in names)
        self._biases = tuple(b.values())

    def __call__(self, image: NDArray[np.uint8], context: Floats, candidates: Array) -> Prediction:
        owners, out = np.zeros(len(candidates), np.int64), np.empty((3, len(candidates)))
        rows = features(self._kind, image[None], context[None], owners, candidates)
        forward(image, context, rows, self._weights, self._biases, _SCRATCH, out)
        return Prediction(out[0], out[1], out[2])


def _scratch() -> tuple[Floats, ...]:
    patches = (_SIZE // FINE) ** 2
    shapes = (
        (patches, _CHANNELS * FINE**2), (patches, _FINE), (_CELLS**2, _COARSE),
        (1, _CODE + CONTEXT_SIZE), (1, _WIDE), (_BLOCK, _WIDE), (_BLOCK, _NARROW),
    )  # fmt: skip
    first, fine, coarse, *rest = (np.zeros(shape, np.float32) for shape in shapes)
    return first, fine, fine.reshape(_CELLS**2, -1), coarse, coarse.reshape(1, -1), *rest


_SCRATCH = _scratch()
"""All networks share it, which is safe since the kernel holds the interpreter's lock."""
