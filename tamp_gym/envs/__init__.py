"""The binding MDP as Gymnasium environments."""

from typing import Any

import gymnasium as gym

from tamp_gym.envs.env import BindingEnv
from tamp_gym.errors import InputError, check_name
from tamp_gym.files import PathLike
from tamp_gym.tasks import TASKS

__all__ = ["BindingEnv", "env_id", "register_envs"]

SCENE_ID = "TampGym/Scene-v0"


def scene_env(path: PathLike | None = None, **options: Any) -> BindingEnv:
    """The env of a scene file. The options are those of `BindingEnv`."""
    if path is None:
        raise InputError(f"{SCENE_ID} needs a scene file: pass path='scene.yaml'.")
    return BindingEnv(path, **options)


scene_env.metadata = BindingEnv.metadata  # type: ignore[attr-defined]  # Gymnasium reads it.


def env_id(task: str) -> str:
    """The Gymnasium id of a built-in or registered task."""
    check_name("task", task, TASKS)
    return f"TampGym/{task}-v0"


def register_envs() -> None:
    """Give Gymnasium an id for each task that has none yet."""
    if SCENE_ID not in gym.registry:
        gym.register(SCENE_ID, f"{__name__}:scene_env")
    for task in TASKS:
        if env_id(task) not in gym.registry:
            gym.register(env_id(task), f"{__name__}:BindingEnv", kwargs={"task": task})
