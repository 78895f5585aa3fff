"""Checkpoints: a network for each kind of decision, in one safetensors file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from tamp_gym.errors import InputError
from tamp_gym.files import PathLike, replacing
from tamp_gym.heuristics.network import Weights, tensor_shapes
from tamp_gym.mdp.observation import OBSERVATION_VERSION

CHECKPOINT_VERSION = 1
"""It goes up whenever a layer or a feature changes its meaning."""

_KEY = "tamp-gym prior"


@dataclass(frozen=True, eq=False)
class Checkpoint:
    weights: Mapping[str, Weights]
    """By kind of decision."""
    robots: Mapping[str, tuple[str, ...]]
    """By kind of decision, the robots in the traces that its network has been trained on."""

    @cached_property
    def digest(self) -> str:
        """The same for two checkpoints with the same weights."""
        return hashlib.sha256(safetensors.numpy.save(self._tensors())).hexdigest()

    def save(self, path: PathLike) -> None:
        header = {
            "version": CHECKPOINT_VERSION,
            "observation": OBSERVATION_VERSION,
            "robots": dict(self.robots),
        }
        save_tensors(path, self._tensors(), _KEY, header)

    def _tensors(self) -> dict[str, NDArray[Any]]:
        return {f"{k}/{name}": v for k, some in self.weights.items() for name, v in some.items()}


def load_checkpoint(path: PathLike) -> Checkpoint:
    tensors, header = load_tensors(path, _KEY)
    for key, what, ours in (
        ("version", "networks", CHECKPOINT_VERSION),
        ("observation", "observation", OBSERVATION_VERSION),
    ):
        if header.get(key) != ours:
            raise InputError(
                f"{path} was made for version {header.get(key)} of the {what}, but this tamp-gym "
                f"has version {ours}. Train it again."
            )
    robots = header.get("robots")
    if not isinstance(robots, dict) or not all(
        isinstance(names, list) and all(isinstance(name, str) for name in names)
        for names in robots.values()
    ):
        raise InputError(f"{path} is damaged: it does not say what its networks were trained for.")

    weights: dict[str, Weights] = {}
    for kind in robots:
        for name, shape in tensor_shapes(kind).items():
            tensor = tensors.get(f"{kind}/{name}")
            if tensor is None or tensor.shape != shape or not np.isfinite(tensor).all():
                raise InputError(f"{path} is damaged: {kind}/{name} is not {shape} finite numbers.")
        weights[kind] = {n: tensors[f"{kind}/{n}"].astype(np.float32) for n in tensor_shapes(kind)}
    return Checkpoint(weights, {kind: tuple(names) for kind, names in robots.items()})


def save_tensors(
    path: PathLike, tensors: dict[str, NDArray[Any]], key: str, header: Mapping[str, Any]
) -> None:
    """Write a safetensors file atomically, with `header` as JSON under `key` in its metadata."""
    with replacing(path) as temporary:
        temporary.write_bytes(safetensors.numpy.save(tensors, {key: json.dumps(header)}))


def load_tensors(path: PathLike, key: str) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """What `save_tensors` wrote under `key`, which also names the kind of file in errors."""
    if not Path(path).is_file():
        cause = "it is a folder" if Path(path).is_dir() else "there is no such file"
        raise InputError(f"cannot read {path}: {cause}.")
    try:
        with safetensors.safe_open(path, "numpy") as file:
            header, names = json.loads((file.metadata() or {})[key]), file.keys()
            return {name: file.get_tensor(name) for name in names}, dict(header)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from error
    except safetensors.SafetensorError as error:
        raise InputError(f"{path} is cut off, or is not a safetensors file.") from error
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is a safetensors file, but not a {key}.") from error
