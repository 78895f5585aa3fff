"""The planner's successful episodes as a Minari dataset, for offline RL and imitation."""

import shutil
import uuid
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from tamp_gym.envs import env_id
from tamp_gym.errors import InputError
from tamp_gym.parallel import run_jobs
from tamp_gym.solving import solve


def dataset_path(dataset_id: str) -> Path:
    """Where Minari will keep a new dataset. Raises if there can be none of this id."""
    try:
        import h5py  # noqa: F401
        from minari.dataset.minari_dataset import parse_dataset_id
        from minari.storage import get_dataset_path
    except ImportError as error:
        raise InputError("Minari is not installed: install tamp-gym's extra 'minari'.") from error
    try:
        parse_dataset_id(dataset_id)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{dataset_id!r} is not a Minari id such as 'tamp-gym/Kitchen3/etamp-v0'."
        ) from error
    path = Path(get_dataset_path(dataset_id))
    if path.exists():
        raise InputError(f"the Minari dataset {dataset_id} exists already, at {path}.")
    return path


def export_episodes(
    dataset_id: str, task: str, seeds: Iterable[int], *, prior: str = "uniform",
    geometry: str = "fast", timeout: float = 300, workers: int | None = 1,
) -> int:  # fmt: skip
    """Solve the env's episode for each seed, and store those that succeed. Returns how many.

    The dataset goes where Minari looks for it: under MINARI_DATASETS_PATH, or ~/.minari/datasets.
    """
    path = dataset_path(dataset_id)
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.dataset.minari_storage import MinariStorage
    from minari.namespace import create_namespace, list_local_namespaces

    record = partial(_episode, task, prior, geometry, timeout)
    episodes = sorted(filter(None, run_jobs(record, seeds, workers)), key=lambda e: e["seed"])
    if not episodes:
        raise InputError(f"no episode of {task} was solved in {timeout:g} s, so none is exported.")

    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        namespace = parse_dataset_id(dataset_id)[0]
        if namespace and namespace not in list_local_namespaces():
            create_namespace(namespace)
        (draft / "data").mkdir(parents=True)
        with closing(gym.make(env_id(task), geometry=geometry)) as env:
            spaces = (env.observation_space, env.action_space)
            storage = MinariStorage.new(draft / "data", *spaces, env.spec)
        storage.update_metadata({
            "dataset_id": dataset_id,
            "algorithm_name": "eTAMP",
            "description": f"Episodes of {env_id(task)} that tamp-gym's tree search solved.",
            "minari_version": minari.__version__,
        })  # fmt: skip
        storage.update_episodes(EpisodeBuffer(**episode) for episode in episodes)
        draft.rename(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return len(episodes)


def _episode(
    task: str, prior: str, geometry: str, timeout: float, seed: int
) -> dict[str, Any] | None:
    """The fields of a Minari episode, from a replay of the search's actions in the env."""
    with closing(gym.make(env_id(task), geometry=geometry)) as env:
        first, _ = env.reset(seed=seed)
        actions = solve(env, prior=prior, seed=seed, timeout=timeout).bindings
        if not actions:
            return None
        observations, rewards, terminations, truncations, _ = zip(
            *map(env.step, actions), strict=True
        )
    return {
        "seed": seed,
        "observations": np.array((first, *observations)),
        "actions": np.array(actions),
        "rewards": list(rewards),
        "terminations": list(terminations),
        "truncations": list(truncations),
    }
