import gymnasium as gym
import pytest

from tamp_gym.envs import env_id


@pytest.fixture
def make():
    """Makes envs by task, and closes them after the test."""
    made = []

    def make(task, **options):
        made.append(gym.make(env_id(task), **options))
        return made[-1]

    yield make
    for env in made:
        env.close()
