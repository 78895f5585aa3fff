"""Bindings as the actions of an env."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tamp_gym.mdp.decision import Binding, Decision


@dataclass(frozen=True, slots=True)
class BoxActions:
    """An action is `width` numbers in [-1, 1], of which a decision reads as many as it needs.

    A choice among options splits the first number's range evenly.
    """

    width: int

    def binding(self, decision: Decision, action: NDArray[np.float32]) -> Binding:
        point = [min(max((a + 1) / 2, 0.0), 1.0) for a in action[: decision.width].tolist()]
        if options := decision.options:
            return options[min(int(point[0] * len(options)), len(options) - 1)]
        return tuple(point)

    def action(self, decision: Decision, binding: Binding) -> NDArray[np.float32]:
        if isinstance(binding, int):
            binding = ((decision.options.index(binding) + 0.5) / len(decision.options),)
        action = np.zeros(self.width, np.float32)
        action[: len(binding)] = [2 * u - 1 for u in binding]
        return action
