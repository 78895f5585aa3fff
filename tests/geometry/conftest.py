from contextlib import closing

import pytest

from tamp_gym.experiments.geometry_oracle import Oracle
from tamp_gym.geometry import GEOMETRIES, make_geometry
from tamp_gym.world import Body, Box, Cylinder, Goal, Pose, Scene, load_robot


@pytest.fixture(scope="session", params=["panda", "mobile-panda"])
def scene(request):
    """A table with a thin wall between a box and a disc. It is level with the arm's mount."""
    robot = load_robot(request.param)
    z = 0.6 if robot.mobile else 0.0
    fixed = (
        Body("table", (Box((0.5, 0.9, 0.04)),), Pose.at(0.55, 0, z - 0.02)),
        Body("wall", (Box((0.3, 0.004, 0.3)),), Pose.at(0.55, 0, z + 0.15)),
        Body("lamp", (Cylinder(0.05, 0.3),), Pose.from_rpy((-0.4, 0.4, z + 0.6), (0.4, 0.7, 0))),
    )
    disc = (Cylinder(0.015, 0.07), Cylinder(0.05, 0.01, (0.0, 0.0, -0.04)))
    movable = (
        Body("box", (Box((0.04, 0.04, 0.12)),), Pose.at(0.5, -0.25, z + 0.06)),
        Body("disc", disc, Pose.at(0.65, 0.35, z + 0.045, yaw=0.5)),
    )
    start = robot.at_rest((0, 0, 0) if robot.mobile else ())
    return Scene(robot, start, fixed, movable, (), Goal())


@pytest.fixture(scope="session", params=GEOMETRIES)
def geometry(request, scene):
    with closing(make_geometry(request.param, scene)) as geometry:
        yield geometry


@pytest.fixture(scope="session")
def oracle(scene):
    with closing(Oracle(scene)) as oracle:
        yield oracle
