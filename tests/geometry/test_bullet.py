"""What only the PyBullet back end has: a client to look after."""

import subprocess
import sys
from contextlib import closing

import pytest

from tamp_gym.geometry import make_geometry
from tamp_gym.world.bullet import Client, pybullet

MANY_LOADS = """
import sys
import numpy as np
from tamp_gym.geometry import make_geometry
from tamp_gym.world import *

robot, rng = load_robot("panda"), np.random.default_rng(0)
geometry = make_geometry("pybullet", Scene(robot, robot.at_rest(), (), (), (), Goal()))
for _ in range(2):
    for _ in range(600):
        sizes = rng.uniform(0.02, 0.1, (3, 3)).tolist()
        boxes = [Body(str(size), (Box(tuple(size)),), Pose.at(1, 0, 0)) for size in sizes]
        geometry.load(Scene(robot, robot.at_rest(), tuple(boxes), (), (), Goal()))
        assert geometry.collisions(geometry.scene.initial_state) == ()
    print(open("/proc/self/statm").read().split()[1])
assert "numba" not in sys.modules
"""


def open_clients():
    return sum(pybullet().isConnected(client) for client in range(64))


def test_the_client_is_made_on_first_need_and_released(scene):
    before = open_clients()
    geometry = make_geometry("pybullet", scene)
    geometry.load(scene)
    assert open_clients() == before
    geometry.collisions(scene.initial_state)
    assert open_clients() == before + 1
    geometry.close()
    assert open_clients() == before


def test_closing_again_spares_the_client_that_took_its_id():
    first = Client()
    first.close()
    with closing(Client()) as second:
        assert second.id == first.id
        first.close()
        del first
        assert second.isConnected()


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's size from /proc")
def test_many_loads_print_nothing_and_do_not_grow():
    run = subprocess.run([sys.executable, "-c", MANY_LOADS], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    early, late = map(int, run.stdout.split())
    assert late - early < 256  # pages
