"""From traces to a checkpoint: a network for each kind of decision that they have."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from tamp_gym.errors import InputError
from tamp_gym.files import check_output, read_text, write_text
from tamp_gym.heuristics.checkpoint import Checkpoint
from tamp_gym.mdp.observation import KINDS
from tamp_gym.seeds import EVALUATION_SEEDS
from tamp_gym.training.board import Board
from tamp_gym.training.card import Fitted, card, is_card
from tamp_gym.training.dataset import Dataset, OneClass
from tamp_gym.training.fitting import Fit
from tamp_gym.training.traces import load_shard


@dataclass(frozen=True, slots=True)
class Training:
    out: Path
    """The checkpoint to write. Its card goes beside it, with the suffix .md."""
    logs: Path
    """The folder for TensorBoard's logs, and for what an interrupted run resumes from."""
    command: str
    """What the card says that the checkpoint was made by."""
    start: Checkpoint | None = None
    epochs: int = 20
    seed: int = 0

    def __post_init__(self) -> None:
        if self.out.suffix != ".safetensors":
            raise InputError(f"a checkpoint's name ends in .safetensors, unlike {self.out}.")
        check_output(self.out)
        beside = check_output(self.out.with_suffix(".md"))
        if beside.exists() and not is_card(read_text(beside)):
            raise InputError(f"the checkpoint's card would replace {beside}. Choose another name.")
        check_output(self.logs / "events")


def train(shards: Sequence[Path], training: Training, say: Callable[[str], None]) -> Checkpoint:
    """Fit and save a prior. The same call again goes on from the last epoch that was finished."""
    start = training.start or Checkpoint({}, {})
    weights, robots = dict(start.weights), dict(start.robots)
    headers, by_kind, seen_on = [], defaultdict(list), defaultdict(set)
    recipe = hashlib.sha256(repr((start.digest, training.epochs, training.seed)).encode())
    for path in shards:
        shard = load_shard(path, kinds=())
        headers.append(shard.header)
        recipe.update(shard.trials.tobytes())
        for kind in (shard.header["kinds"][index] for index in np.unique(shard.states["kind"])):
            by_kind[kind].append(path)
            seen_on[kind].add(shard.header["robot"])
    if not by_kind:
        raise InputError("the traces are empty: none of their searches came to a decision.")

    # All are read before any is fitted, so that bad traces are refused at once.
    datasets = _datasets(by_kind, np.random.default_rng(training.seed), say)
    _comment_on_seeds(headers, say)
    fitted = {}
    for data in datasets:
        robots[data.kind] = tuple(sorted({*robots.get(data.kind, ()), *seen_on[data.kind]}))
        folder = training.logs / f"{quote(data.kind, safe='')}-{recipe.hexdigest()[:8]}"
        fit = Fit(data, weights.get(data.kind), training.seed, folder / "state.safetensors")
        with closing(Board(folder, fit.progress.epoch)) as board:
            while not fit.is_done(training.epochs):
                fit.run_epoch(training.epochs, board)
        progress, weights[data.kind] = fit.progress, fit.best.weights()
        fitted[data.kind] = Fitted(
            data.states, data.trials, progress.best_epoch, progress.best_scores
        )
        say(
            f"{data.kind}: {data.trials:,} trials, kept epoch {progress.best_epoch} of "
            f"{progress.epoch}, held-out loss {progress.best_scores['loss/total']:.3f}"
        )

    checkpoint = Checkpoint(weights, robots)
    checkpoint.save(training.out)
    text = card(training.out.name, checkpoint, training.command, headers, fitted)
    write_text(training.out.with_suffix(".md"), text)
    return checkpoint


def _datasets(
    by_kind: Mapping[str, Sequence[Path]], rng: np.random.Generator, say: Callable[[str], None]
) -> list[Dataset]:
    """One for each kind that has both classes. In GraspOpen, for one, every direction works."""
    datasets, skipped = [], []
    for kind in sorted(by_kind, key=lambda kind: ((*KINDS, kind).index(kind), kind)):
        try:
            datasets.append(Dataset(kind, by_kind[kind], rng))
        except OneClass as error:
            skipped.append(error)
    if not datasets:
        raise InputError(f"{skipped[0]} Collect more seeds, or another task.")
    for reason in skipped:
        say(f"One network is not fitted, since {reason}")
    return datasets


def _comment_on_seeds(headers: Sequence[Mapping[str, Any]], say: Callable[[str], None]) -> None:
    searches = [
        (h["task"], h["prior"], h["geometry"], seed) for h in headers for seed in h["seeds"]
    ]
    if repeats := len(searches) - len(set(searches)):
        say(f"Warning: shards overlap, so {repeats:,} searches count twice.")
    limit = EVALUATION_SEEDS.stop
    if any(seed < limit for *_, seed in searches):
        say(f"Warning: seeds below {limit:,} are in the traces. Evaluate on others.")
