"""How often an agent succeeds on given layouts."""

from collections.abc import Callable, Iterable
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm

from tamp_gym.envs import BindingEnv


def successes(env: BindingEnv, act: Callable[[Any], Any], seeds: Iterable[int]) -> list[bool]:
    """Whether one episode succeeds on the layout of each seed. `act` is given the observations."""
    outcomes = []
    for seed in seeds:
        observation, info = env.reset(seed=seed)
        while not env.is_over:
            observation, _, _, _, info = env.step(act(observation))
        outcomes.append(info["is_success"])
    return outcomes


def greedy(model: BaseAlgorithm, env: BindingEnv) -> Callable[[Any], Any]:
    """The model's best action, among those that `env` allows if the model can take masks."""
    predict: Any = model.predict
    if type(model).__name__ == "MaskablePPO":
        return lambda seen: predict(seen, deterministic=True, action_masks=env.action_masks())[0]
    return lambda seen: predict(seen, deterministic=True)[0]
