"""The network of `network.py` in torch, for training."""

import numpy as np
import torch
from torch import Tensor, nn

from tamp_gym.heuristics.features import Floats, feature_count
from tamp_gym.heuristics.network import layer_shapes
from tamp_gym.mdp.observation import CONTEXT_SIZE

_LEAST_SCALE = 0.04
"""Keeps an input that hardly varies in training from swamping the others where it does vary."""


class TrainableNetwork(nn.Module):
    context_mean: Tensor
    context_scale: Tensor
    feature_mean: Tensor
    feature_scale: Tensor

    def __init__(self, kind: str) -> None:
        super().__init__()
        shapes = layer_shapes(kind)

        def convolution(name: str) -> nn.Conv2d:
            outputs, inputs, size, _ = shapes[name]
            return nn.Conv2d(inputs, outputs, size, stride=size)

        def linear(name: str) -> nn.Linear:
            outputs, inputs = shapes[name]
            return nn.Linear(inputs, outputs)

        self.fine, self.coarse = convolution("fine"), convolution("coarse")
        self.code, self.state, self.candidate = linear("code"), linear("state"), linear("candidate")
        self.hidden, self.output = linear("hidden"), linear("output")
        for name, size in (("context", CONTEXT_SIZE), ("feature", feature_count(kind))):
            self.register_buffer(f"{name}_mean", torch.zeros(size))
            self.register_buffer(f"{name}_scale", torch.ones(size))

    def standardise(self, contexts: Tensor, features: Tensor) -> None:
        """From now on, scale inputs so that these would have a mean of 0 and a deviation of 1."""
        for name, values in (("context", contexts), ("feature", features)):
            self.get_buffer(f"{name}_mean").copy_(values.mean(0))
            self.get_buffer(f"{name}_scale").copy_(values.std(0, False).clamp(min=_LEAST_SCALE))

    def forward(self, images: Tensor, contexts: Tensor, owners: Tensor, features: Tensor) -> Tensor:
        """The logits of the next step and of the rest given that, and the effort.

        There is a row for each row of `features`, at the observation that `owners` gives it.
        """
        cells = self.coarse(self.fine(images.float().div_(255)).relu()).relu()
        code = self.code(cells.flatten(1)).relu()
        state = self.state(
            torch.cat((code, (contexts - self.context_mean) / self.context_scale), 1)
        )
        candidates = self.candidate((features - self.feature_mean) / self.feature_scale)
        return self.output(self.hidden((candidates + state.index_select(0, owners)).relu()).relu())

    def weights(self) -> dict[str, Floats]:
        return {name: np.array(value.cpu().numpy()) for name, value in self.state_dict().items()}
