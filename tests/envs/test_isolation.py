"""Envs share nothing with each other, with their own past, or with torch."""

import subprocess
import sys

import gymnasium as gym
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence

from tamp_gym.envs import env_id


def play(env, seed, steps):
    """Yields what each of a fixed series of resets and steps gives, and the robot's pose."""
    env.action_space.seed(seed)
    yield env.reset(seed=seed)
    for _ in range(steps):
        result = env.step(env.action_space.sample())
        yield result, env.unwrapped.get_state().state.world.q
        if result[2]:
            yield env.reset()


@pytest.mark.parametrize(("geometry", "steps"), [("fast", 20), ("pybullet", 3)])
def test_eight_envs_stepped_in_turn_give_what_each_gives_alone(geometry, steps, make):
    tasks = ["GraspOpen", "GraspOpen", "GraspFar", "Kitchen2", "Unpack2", "Hanoi3", "Regrasp"]
    tasks.append("GraspBlocked")
    envs = [make(task, geometry=geometry, obs_mode="dict") for task in tasks]
    # The episodes differ in length, so some envs are closed while others carry on.
    lengths = [steps + extra for extra in (2, 0, 3, 1, 0, 2, 3, 1)]
    running = {i: play(env, 1000 + i, lengths[i]) for i, env in enumerate(envs)}
    together = [[] for _ in envs]
    while running:
        for i in list(running):
            if result := next(running[i], None):
                together[i].append(result)
            else:
                envs[i].close()
                envs[i].close()
                del running[i]

    for i, task in enumerate(tasks):
        env = make(task, geometry=geometry, obs_mode="dict")
        assert data_equivalence(list(play(env, 1000 + i, lengths[i])), together[i], exact=True)
        env.close()


@pytest.mark.parametrize(("geometry", "steps"), [("fast", 40), ("pybullet", 5)])
def test_a_used_env_gives_what_a_new_one_does(geometry, steps, make):
    used, new = (make("Kitchen2", geometry=geometry) for _ in range(2))
    list(play(used, 1000, steps))
    assert data_equivalence(*(list(play(env, 1001, steps)) for env in (used, new)), exact=True)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize(
    ("task", "context", "options"),
    [
        ("Kitchen3", "spawn", {}),
        ("GraspFar", None, {"obs_mode": "dict", "reward_mode": "dense"}),
        ("Unpack3", None, {"action_mode": "discrete", "skeleton": "choose"}),
        ("Regrasp", None, {"geometry": "pybullet", "skeleton": 2}),
    ],
)
def test_async_envs_match_sync_ones_after_torch_has_used_its_threads(task, context, options):
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    torch.nn.Conv2d(4, 8, 3)(torch.ones(8, 4, 40, 40))
    runs = []
    for mode, how in (("async", {"context": context}), ("sync", {})):
        envs = gym.make_vec(env_id(task), 2, mode, how, **options)
        envs.action_space.seed(0)
        runs.append([envs.reset(seed=1000)])
        runs[-1] += [envs.step(envs.action_space.sample()) for _ in range(6)]
        envs.close()
    torch.set_num_threads(threads)
    assert data_equivalence(*runs, exact=True)


def test_an_id_needs_no_import_prints_nothing_and_leaves_torch_out():
    code = """
import sys, gymnasium as gym
env = gym.make("tamp_gym:TampGym/Kitchen2-v0", obs_mode="dict", render_mode="rgb_array")
env.reset(seed=0)
env.step(env.action_space.sample())
assert not {"torch", "pybullet", "tkinter"} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
