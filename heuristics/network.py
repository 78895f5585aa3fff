"""The network for one kind of decision: its shape, and its forward pass in NumPy.

A CNN encodes the image once. A head then scores each candidate from that code, the context and the
candidate's features. `trainable.py` has the same network in torch, which searches never import.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamp_gym.heuristics.features import Floats, feature_count, features
from tamp_gym.mdp.observation import CONTEXT_SIZE, IMAGE_SHAPE
from tamp_gym.world import Array

Weights = Mapping[str, Floats]

_CHANNELS, _SIZE, _ = IMAGE_SHAPE
_FINE, _COARSE = 4, 2
"""The kernels of the two convolutions. Each is also its stride, which makes it one product."""
_CELLS = _SIZE // _FINE // _COARSE
_BLOCK = 32
"""Candidates in each product. BLAS would share a larger one among threads, at a loss."""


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
        "fine": (12, _CHANNELS, _FINE, _FINE),
        "coarse": (16, 12, _COARSE, _COARSE),
        "code": (24, 16 * _CELLS**2),
        "state": (64, 24 + CONTEXT_SIZE),
        "candidate": (64, feature_count(kind)),
        "hidden": (48, 64),
        "output": (len(Prediction._fields), 48),
    }


def tensor_shapes(kind: str) -> dict[str, tuple[int, ...]]:
    """Every tensor of a network: its layers, and what standardises its inputs."""
    shapes: dict[str, tuple[int, ...]] = {}
    for name, size in (("context", CONTEXT_SIZE), ("feature", feature_count(kind))):
        shapes[f"{name}_mean"] = shapes[f"{name}_scale"] = (size,)
    for name, shape in layer_shapes(kind).items():
        shapes[f"{name}.weight"], shapes[f"{name}.bias"] = shape, shape[:1]
    return shapes


def read_outputs(outputs: NDArray[np.floating]) -> Prediction:
    """The columns are the logits of the next step and of the rest given that, and the effort."""
    next_step, rest = 1 / (1 + np.exp(np.minimum(-outputs.T[:2], 40, dtype=float)))
    return Prediction(next_step, next_step * rest, outputs[:, 2])


class Network:
    def __init__(self, kind: str, weights: Weights) -> None:
        self._kind = kind

        def layer(name: str, *order: int) -> tuple[Floats, Floats]:
            weight = weights[f"{name}.weight"].transpose(*order or (1, 0))
            return weight.reshape(-1, weight.shape[-1]).copy(), weights[f"{name}.bias"].copy()

        self._fine, self._coarse = layer("fine", 1, 2, 3, 0), layer("coarse", 2, 3, 1, 0)
        self._hidden, self._output = layer("hidden"), layer("output")
        self._fine[0][:] /= 255
        code, bias = layer("code")
        self._code = code.reshape(-1, _CELLS**2, len(bias)).swapaxes(0, 1).reshape(code.shape), bias

        # Standardising is linear, so it folds into the layers that follow it.
        (state, bias), (self._candidate, more_bias) = layer("state"), layer("candidate")
        for weight, name in ((state[-CONTEXT_SIZE:], "context"), (self._candidate, "feature")):
            weight /= weights[f"{name}_scale"][:, None]
            bias -= weights[f"{name}_mean"] @ weight
        self._state = state, bias + more_bias

    def __call__(self, image: NDArray[np.uint8], context: Floats, candidates: Array) -> Prediction:
        # Each run of four pixels moves as one number, and patches come out in the order that the
        # second convolution reads them in.
        runs = image.view(np.uint32).reshape(_CHANNELS, _CELLS, _COARSE, _FINE, _CELLS, _COARSE)
        patches = runs.transpose(1, 4, 2, 5, 0, 3).ravel().view(np.uint8).astype(np.float32)
        fine = _relu(patches.reshape(-1, _CHANNELS * _FINE**2), *self._fine)
        coarse = _relu(fine.reshape(_CELLS**2, -1), *self._coarse)
        code = _relu(coarse.ravel(), *self._code)
        state = np.concatenate((code, context)) @ self._state[0] + self._state[1]

        count = len(candidates)
        rows = features(
            self._kind, image[None], context[None], np.zeros(count, np.int64), candidates
        )
        if count % _BLOCK == 0:
            rows = rows.reshape(-1, _BLOCK, rows.shape[1])
        hidden = _relu(_relu(rows, self._candidate, state), *self._hidden)
        return read_outputs(hidden.reshape(count, -1) @ self._output[0] + self._output[1])


def _relu(inputs: Floats, weight: Floats, bias: Floats) -> Floats:
    outputs = inputs @ weight
    outputs += bias
    return np.maximum(outputs, 0, out=outputs)
