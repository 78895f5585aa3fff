"""The card beside a checkpoint: what it was trained on, by what command, and how well it fits."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tamp_gym.heuristics.checkpoint import CHECKPOINT_VERSION, Checkpoint
from tamp_gym.mdp.observation import OBSERVATION_VERSION
from tamp_gym.tables import literal, markdown

_SCORES = (
    "AUROC/next step", "AUROC/look-ahead", "calibration error/next step",
    "calibration error/look-ahead",
)  # fmt: skip


class Fitted(NamedTuple):
    states: int
    trials: int
    epoch: int
    """The one whose weights were kept."""
    scores: Mapping[str, float]


def card(
    name: str, checkpoint: Checkpoint, command: str, headers: Sequence[Mapping[str, Any]],
    fitted: Mapping[str, Fitted],
) -> str:  # fmt: skip
    """Markdown, from the shards' `headers` and what was `fitted` for each kind of decision."""
    return "\n".join([
        f"# {literal(name)}",
        "",
        f"A tamp-gym prior, with version {CHECKPOINT_VERSION} of the networks, for version "
        f"{OBSERVATION_VERSION} of the observation. The digest of its weights begins "
        f"`{checkpoint.digest[:16]}`. It was made by:",
        "",
        f"    {command}",
        "",
        "## Held-out scores",
        "",
        "A tenth of the scenes were held out. They also chose the epoch that was kept.",
        "",
        markdown(
            ("Network", "Robots", "States", "Trials", "Epoch", *_SCORES),
            [_network_row(kind, checkpoint, fitted.get(kind)) for kind in checkpoint.weights],
        ),
        "",
        "## Data",
        "",
        markdown(("Task", "Searched with", "Scenes", "Solved", "Seeds within"), _data(headers)),
        "",
    ])  # fmt: skip


def is_card(text: str) -> bool:
    return "\n\nA tamp-gym prior, " in text


def _network_row(kind: str, checkpoint: Checkpoint, fitted: Fitted | None) -> list[str]:
    row = [literal(kind), literal(", ".join(checkpoint.robots[kind]))]
    if fitted is None:
        return [*row, "none: kept from the start", *[""] * (2 + len(_SCORES))]
    scores = (fitted.scores.get(name, math.nan) for name in _SCORES)
    row += [f"{fitted.states:,}", f"{fitted.trials:,}", str(fitted.epoch)]
    return row + ["one class" if math.isnan(score) else f"{score:.3f}" for score in scores]


def _data(headers: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    scenes: Counter[tuple[str, str]] = Counter()
    solved: Counter[tuple[str, str]] = Counter()
    ends: dict[tuple[str, str], tuple[int, ...]] = {}
    for header in headers:
        key, seeds = (header["task"], header["prior"]), header["seeds"]
        scenes[key] += len(seeds)
        solved[key] += header["solved"]
        seeds = (*seeds, *ends.get(key, ()))
        ends[key] = min(seeds), max(seeds)
    return [
        [*map(literal, key), f"{scenes[key]:,}", f"{solved[key]:,}", "{}-{}".format(*ends[key])]
        for key in sorted(scenes)
    ]
