"""A search of your own on an env's states: retry each decision, and go back when stuck."""

import gymnasium as gym

import tamp_gym

env = gym.make("TampGym/Kitchen3-v0").unwrapped
env.reset(seed=0)
env.action_space.seed(0)


def search(tries: int = 10) -> bool:
    here = env.get_state()
    for _ in range(tries):
        env.set_state(here)
        _, _, terminated, _, info = env.step(env.action_space.sample())
        if info["is_success"] or (not terminated and search(tries)):
            return True
    return False


if search():
    tamp_gym.verify(env.plan)
    print(f"Found a plan of {len(env.plan.actions)} actions, with cost {env.plan.cost:.1f}.")
