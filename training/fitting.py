"""Fitting one network: epochs, early stopping, and the file that a stopped run resumes from."""

import math
from collections import defaultdict
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from tamp_gym.heuristics.checkpoint import load_tensors, save_tensors
from tamp_gym.heuristics.network import Weights
from tamp_gym.heuristics.trainable import TrainableNetwork
from tamp_gym.training.board import Board
from tamp_gym.training.dataset import Dataset
from tamp_gym.training.examples import Examples
from tamp_gym.training.scores import losses, scores

_BATCH = 64
_LEARNING_RATE, _WEIGHT_DECAY = 4e-3, 0.05
_AVERAGED_STEPS = 100
"""What is scored and kept is a running average of the weights over about so many steps."""
_PATIENCE = 5
_PICTURES_EVERY = 5
_KEY = "tamp-gym training state"


@dataclass
class Progress:
    epoch: int = 0
    steps: int = 0
    best_epoch: int = 0
    best_scores: dict[str, float] = field(default_factory=dict)


class Fit:
    """The training of one network, which is saved to `path` after every epoch."""

    def __init__(self, data: Dataset, start: Weights | None, seed: int, path: Path) -> None:
        self._data, self._seed, self._path = data, seed, path
        self._device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
        with torch.random.fork_rng(devices=()):
            torch.manual_seed(seed)
            network = TrainableNetwork(data.kind).to(self._device)
        if start:
            network.load_state_dict({name: torch.tensor(value) for name, value in start.items()})
        else:
            sample = next(data.batches(1024, np.random.default_rng(seed)))
            turned = Examples.joined([sample.turned(quarters) for quarters in range(4)])
            _, contexts, _, features = self._inputs(turned)
            network.standardise(contexts, features)
        self._network, self._average, self.best = network, deepcopy(network), deepcopy(network)
        self._all = torch.nn.ModuleList((network, self._average, self.best))
        self._optimiser = torch.optim.AdamW(
            network.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True
        )
        self.progress = Progress()
        if path.exists():
            self._resume()

    def is_done(self, epochs: int) -> bool:
        return self.progress.epoch >= min(epochs, self.progress.best_epoch + _PATIENCE)

    def run_epoch(self, epochs: int, board: Board) -> None:
        """Train for the next of `epochs`, over which the learning rate falls. Score it and save."""
        progress, held_out = self.progress, self._data.held_out
        rate = _LEARNING_RATE * (1 + math.cos(math.pi * progress.epoch / epochs)) / 2
        self._optimiser.param_groups[0]["lr"] = rate
        batches = self._data.batches(_BATCH, np.random.default_rng((self._seed, progress.epoch)))
        training_loss = float(torch.stack([self._step(batch) for batch in batches]).mean())

        progress.epoch += 1
        with torch.no_grad():
            outputs = self._average(*self._inputs(held_out))
        found = scores(outputs, held_out.trials)
        if found["loss/total"] < progress.best_scores.get("loss/total", math.inf):
            progress.best_epoch, progress.best_scores = progress.epoch, found
            self.best.load_state_dict(self._average.state_dict())
        board.add_epoch(progress.epoch, {**found, "loss/training": training_loss})
        if progress.epoch % _PICTURES_EVERY == 1 or self.is_done(epochs):
            board.add_pictures(progress.epoch, self._average.weights(), held_out, outputs)
        self._save()

    def _step(self, batch: Examples) -> Tensor:
        outputs = self._network(*self._inputs(batch))
        loss = torch.stack(list(losses(outputs, batch.trials).values())).sum()
        self._optimiser.zero_grad()
        loss.backward()
        self._optimiser.step()
        self.progress.steps += 1
        share = 1 / min(1 + self.progress.steps / 10, _AVERAGED_STEPS)
        with torch.no_grad():
            for mean, new in zip(
                self._average.parameters(), self._network.parameters(), strict=True
            ):
                mean.lerp_(new, share)
        return loss.detach()

    def _inputs(self, examples: Examples) -> list[Tensor]:
        arrays = (examples.images, examples.contexts, examples.owners, examples.features())
        return [torch.from_numpy(array).to(self._device) for array in arrays]

    def _save(self) -> None:
        tensors = dict(self._all.state_dict())
        for index, moments in self._optimiser.state_dict()["state"].items():
            tensors.update({f"{name}/{index}": value for name, value in moments.items()})
        arrays = {name: value.cpu().numpy() for name, value in tensors.items()}
        save_tensors(self._path, arrays, _KEY, asdict(self.progress))

    def _resume(self) -> None:
        arrays, header = load_tensors(self._path, _KEY)
        self._all.load_state_dict({n: torch.tensor(v) for n, v in arrays.items() if "/" not in n})
        moments: dict[int, dict[str, Tensor]] = defaultdict(dict)
        for key, value in arrays.items():
            if "/" in key:
                name, index = key.split("/")
                moments[int(index)][name] = torch.tensor(value)
        self._optimiser.load_state_dict({**self._optimiser.state_dict(), "state": moments})
        self.progress = Progress(**header)
