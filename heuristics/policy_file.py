"""Stable-Baselines3's algorithms by name, and loading the files that they save."""

import json
import zipfile
from pathlib import Path

from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

from tamp_gym.errors import InputError
from tamp_gym.files import PathLike

_BY_POLICY_MODULE = {
    "stable_baselines3.common.policies": "ppo",
    "stable_baselines3.sac.policies": "sac",
    "stable_baselines3.dqn.policies": "dqn",
    "sb3_contrib.common.maskable.policies": "maskable-ppo",
}


def algorithm_class(name: str) -> type[PPO | SAC | DQN]:
    """The class for "ppo", "sac", "dqn" or "maskable-ppo"."""
    if name != "maskable-ppo":
        classes: dict[str, type[PPO | SAC | DQN]] = {"ppo": PPO, "sac": SAC, "dqn": DQN}
        return classes[name]
    try:
        from sb3_contrib import MaskablePPO
    except ImportError as error:
        raise InputError("MaskablePPO needs sb3-contrib: pip install sb3-contrib") from error
    return MaskablePPO  # type: ignore[return-value]


def load_policy(path: PathLike) -> BaseAlgorithm:
    """The model in an SB3 zip file. Such a file holds pickles, which can run any code."""
    try:
        with zipfile.ZipFile(path) as archive:
            module = json.loads(archive.read("data"))["policy_class"]["__module__"]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a model saved by Stable-Baselines3.") from error
    if module not in _BY_POLICY_MODULE:
        raise InputError(
            f"{path} has a policy from {module}. Only those of PPO, SAC, DQN and MaskablePPO load."
        )
    algorithm = algorithm_class(_BY_POLICY_MODULE[module])
    try:
        # Only the policy is wanted, so the replay buffer, if there is one, gets no room.
        return algorithm.load(Path(path), device="cpu", custom_objects={"buffer_size": 1})
    except Exception as error:  # Unpickling can raise anything.
        cause = str(error).partition("\n")[0]
        raise InputError(f"Stable-Baselines3 cannot load {path}: {cause}") from error
