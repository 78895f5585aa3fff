"""Each registered id, in each combination of modes."""

import copy
import pickle
from contextlib import closing
from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as check_for_sb3

import tamp_gym
from tamp_gym.envs import env_id
from tamp_gym.tasks import TASKS

NAMES = ("obs_mode", "action_mode", "reward_mode", "skeleton")
MODES = [
    dict(zip(NAMES, values, strict=True))
    for values in product(
        ("vector", "dict"), ("box", "discrete"), ("sparse", "dense"), (None, 1, "choose")
    )
]

pytestmark = pytest.mark.parametrize("task", TASKS)


def modes_of(task):
    """All combinations, except that Clutter's eight sizes share them out."""
    return MODES[int(task[-1]) - 1 :: 8] if task.startswith("Clutter") else MODES


def test_both_checkers_pass_in_every_mode(task, make):
    for modes in modes_of(task):
        env = make(task, **modes).unwrapped
        check_env(env, skip_render_check=True, skip_close_check=True)
        env.action_space.seed(0)
        check_for_sb3(env)


def test_a_copy_made_in_mid_episode_carries_on_alike(task, make):
    for modes in modes_of(task):
        env = make(task, **modes)
        env.action_space.seed(0)
        env.reset(seed=1000)
        if env.step(env.action_space.sample())[2]:
            env.reset()
        envs = (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env)))
        for _ in range(4):
            action = env.action_space.sample()
            first, *others = [each.step(action) for each in envs]
            if first[2]:
                first, *others = [(each.reset(), first) for each in envs]
            assert all(data_equivalence(first, other, exact=True) for other in others)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_sync_and_async_vector_envs_agree(task):
    # The tasks take turns, so that each combination is met by two of them.
    for modes in MODES[list(TASKS).index(task) % 8 :: 8]:
        runs = []
        for how in ("sync", "async"):
            with closing(gym.make_vec(env_id(task), 2, how, **modes)) as envs:
                envs.action_space.seed(0)
                runs.append([envs.reset(seed=1000)])
                runs[-1] += [envs.step(envs.action_space.sample()) for _ in range(6)]
                assert all(result[0] in envs.observation_space for result in runs[-1])
        assert data_equivalence(*runs, exact=True)


@pytest.mark.parametrize("action_mode", ["box", "discrete"])
def test_the_search_solves_the_env_and_dense_rewards_add_up(task, action_mode, make):
    options = {"action_mode": action_mode}
    sparse, dense = make(task, **options), make(task, reward_mode="dense", **options)
    sparse.reset(seed=1001)
    dense.reset(seed=1001)
    result = tamp_gym.solve(sparse)

    steps = [sparse.step(action) for action in result.bindings]
    *early, last = [reward for _, reward, *_ in steps]
    assert [info["is_success"] for *_, info in steps] == [False] * len(early) + [True]
    assert not any(early)
    assert last > 1
    paid = [dense.step(action)[1] for action in result.bindings]
    assert min(paid) > 0
    assert sum(paid) == pytest.approx(last)
    assert sparse.unwrapped.plan.cost == result.plan.cost
    assert all(np.asarray(action) in sparse.action_space for action in result.bindings)
