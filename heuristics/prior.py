"""The prior that a checkpoint's networks make."""

import logging
import os
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np

from tamp_gym.errors import InputError
from tamp_gym.files import PathLike
from tamp_gym.heuristics.checkpoint import Checkpoint, load_checkpoint
from tamp_gym.heuristics.forward import sharpen
from tamp_gym.heuristics.network import Network, Prediction
from tamp_gym.mdp import Observation
from tamp_gym.world import Array

SHIPPED = Path(__file__).parents[1] / "checkpoints" / "learned.safetensors"


class LearnedPrior:
    """Weights candidates by `(look_ahead * exp(-effort_cost * effort)) ** sharpness`.

    Of those that are about as likely to work, it so prefers short, straight motions, which are
    quicker to plan and to carry out. The largest weight is the best look-ahead chance itself, which
    a search reads as the promise of the state.
    """

    def __init__(
        self, checkpoint: Checkpoint, sharpness: float = 300.0, effort_cost: float = 0.6
    ) -> None:
        self.checkpoint, self.sharpness, self.effort_cost = checkpoint, sharpness, effort_cost
        self._networks = {kind: Network(kind, w) for kind, w in checkpoint.weights.items()}
        self._announced: set[tuple[str, str]] = set()
        import_module("tamp_gym.geometry.height_maps")  # Now, not inside a search's time-out.

    def predict(self, observation: Observation, candidates: Array) -> Prediction | None:
        """What the networks expect of each candidate, or None if none was trained for this."""
        kind, robot = observation.decision.kind, observation.robot
        if robot in self.checkpoint.robots.get(kind, ()):
            return self._networks[kind](observation.image, observation.context, candidates)
        if (kind, robot) not in self._announced:
            self._announced.add((kind, robot))
            logging.getLogger("tamp_gym").warning(
                "tamp-gym: this prior was not trained for the %s of a %s, so that stays uniform.",
                kind, robot,
            )  # fmt: skip
        return None

    def weights(self, observation: Observation, candidates: Array) -> Array | None:
        prediction = self.predict(observation, candidates)
        if prediction is None:
            return None
        weights = np.empty(len(candidates))
        sharpen(prediction.look_ahead, prediction.effort, self.effort_cost, self.sharpness, weights)
        return weights


def load_prior(name: PathLike) -> LearnedPrior:
    """The shipped prior for "learned", and otherwise that of the checkpoint at this path."""
    if name == "learned":
        return _shipped()
    if name == "uniform":
        raise InputError(
            "the uniform prior has no networks. Choices: learned, a checkpoint's path."
        )
    is_path = isinstance(name, os.PathLike) or (
        isinstance(name, str)
        and (Path(name).suffix or Path(name).name != name or Path(name).is_file())
    )
    if not is_path:
        raise InputError(f"unknown prior {name!r}. Choices: uniform, learned, a checkpoint's path.")
    return LearnedPrior(load_checkpoint(name))


@cache
def _shipped() -> LearnedPrior:
    return LearnedPrior(load_checkpoint(SHIPPED))
