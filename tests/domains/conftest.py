import gymnasium as gym
import pytest

from tamp_gym.tasks import BUILT_IN, TASKS


@pytest.fixture(autouse=True, scope="module")
def _forget_registered_tasks():
    yield
    for name in set(TASKS) - set(BUILT_IN):
        del TASKS[name], gym.registry[f"TampGym/{name}-v0"]
