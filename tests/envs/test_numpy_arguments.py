import gymnasium as gym
import numpy as np

import tamp_gym  # noqa: F401


def test_a_rank_may_be_a_numpy_integer():
    plain, from_numpy = (gym.make("TampGym/Unpack2-v0", skeleton=rank) for rank in (1, np.int64(1)))
    assert from_numpy.unwrapped.skeletons == plain.unwrapped.skeletons
