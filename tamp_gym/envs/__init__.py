"""The binding MDP as Gymnasium environments."""

import gymnasium as gym

from tamp_gym.envs.env import BindingEnv, Snapshot
from tamp_gym.errors import check_name
from tamp_gym.tasks import TASKS

__all__ = ["BindingEnv", "Snapshot", "env_id", "register_envs"]


def env_id(task: str) -> str:
    """The Gymnasium id of a built-in task."""
    check_name("task", task, TASKS)
    return f"TampGym/{task}-v0"


def register_envs() -> None:
    """Give Gymnasium an id for each task that has none yet."""
    for task in TASKS:
        if env_id(task) not in gym.registry:
            gym.register(env_id(task), f"{__name__}:BindingEnv", kwargs={"task": task})
