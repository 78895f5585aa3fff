"""Traces, and the shard files that hold them.

A trace is a search tree as two tables: the states at which a decision was due, and the trials, or
bindings tried, at each. A shard is a NumPy .npz file with the traces of a run of seeds.
"""

import json
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamp_gym.errors import InputError
from tamp_gym.files import PathLike, replacing
from tamp_gym.mdp.decision import MOST_COORDINATES
from tamp_gym.mdp.observation import CONTEXT_SIZE, OBSERVATION_VERSION

TRACE_VERSION = 1

STATE = np.dtype([
    ("seed", "<u8"),
    ("kind", "i1"),  # An index into the shard's kinds.
    ("options", "<i2"),  # How many there are to choose from, or 0 for a point of a cube.
    ("depth", "<i2"),  # The decisions bound before this one.
    ("horizon", "<i2"),  # The decisions in the skeleton.
    ("parent", "<i4"),  # The trial that led here, or -1.
    ("room", "<f4"),  # The share of uniform bindings that work, or NaN if it was not measured.
    ("context", "<f4", (CONTEXT_SIZE,)),
])  # fmt: skip
TRIAL = np.dtype([
    ("state", "<i4"),
    ("binding", "<f4", (MOST_COORDINATES,)),  # Padded with zeros.
    ("failure", "<i4"),  # An index into the shard's failures, or -1 if the transition worked.
    ("length", "<f4"),  # Of the transition's motions.
    ("swerves", "i1"),  # How many of them could not go straight, and so needed a planned path.
    ("probe", "?"),  # Whether it was tried after the search, which so never went below it.
    ("visits", "<i4"),  # The rollouts that went through it.
    ("reached", "<i2"),  # The most decisions that any of them bound. The horizon means a plan.
])  # fmt: skip


@dataclass(frozen=True, eq=False)
class Shard:
    header: dict[str, Any]
    """The task, robot, seeds and search settings, and the words for "kinds" and "failures"."""
    states: NDArray[np.void]
    trials: NDArray[np.void]
    """In the order of their states."""
    images: dict[str, NDArray[np.uint8]]
    """By kind of decision, an image for each state of that kind, in order."""

    def save(self, path: PathLike) -> None:
        header = {**self.header, "version": TRACE_VERSION, "observation": OBSERVATION_VERSION}
        text = np.frombuffer(json.dumps(header).encode(), np.uint8)
        arrays = {"header": text, "states": self.states, "trials": self.trials}
        arrays |= {_member(self.header, kind): images for kind, images in self.images.items()}
        # np.savez_compressed has no level, and its default would take as long as the searches.
        with (
            replacing(path) as temporary,
            zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        ):
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)


def load_shard(path: PathLike, kinds: Iterable[str] | None = None) -> Shard:
    """A shard, with the images of all kinds of decision or only of these."""
    try:
        with zipfile.ZipFile(path) as archive:

            def read(name: str) -> NDArray[Any]:
                with archive.open(f"{name}.npy") as member:
                    return np.lib.format.read_array(member, allow_pickle=False)

            header = json.loads(read("header").tobytes())
            _check_versions(path, header)
            wanted = header["kinds"] if kinds is None else kinds
            images = {kind: read(_member(header, kind)) for kind in wanted}
            shard = Shard(header, read("states"), read("trials"), images)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{path} is cut off or damaged. Delete it, and 'tamp-gym collect' records it again."
        ) from error
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a trace that 'tamp-gym collect' wrote.") from error
    if (shard.states.dtype, shard.trials.dtype) != (STATE, TRIAL):
        raise InputError(f"{path} does not have the columns of a version {TRACE_VERSION} trace.")
    return shard


def find_shards(sources: Iterable[PathLike]) -> list[Path]:
    """The shard files among `sources`, and those anywhere in the folders among them."""
    found: dict[Path, None] = {}
    for source in map(Path, sources):
        if not source.exists():
            raise InputError(f"cannot read {source}: there is no such file or folder.")
        paths = sorted(source.rglob("*.npz")) if source.is_dir() else [source]
        if not paths:
            raise InputError(f"{source} holds no traces. Record some with 'tamp-gym collect'.")
        found.update(dict.fromkeys(paths))
    return list(found)


def _member(header: dict[str, Any], kind: str) -> str:
    return f"images{header['kinds'].index(kind)}"


def _check_versions(path: PathLike, header: dict[str, Any]) -> None:
    for key, what, ours in (
        ("version", "trace format", TRACE_VERSION),
        ("observation", "observation", OBSERVATION_VERSION),
    ):
        if header[key] != ours:
            raise InputError(
                f"{path} has version {header[key]} of the {what}, but this tamp-gym has version "
                f"{ours}. Collect it again."
            )
