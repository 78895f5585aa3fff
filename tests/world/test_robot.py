import pickle
from contextlib import closing

import numpy as np
import pytest

from tamp_gym.errors import InputError
from tamp_gym.world import Pose, load_robot, upright
from tamp_gym.world.bullet import Arm, Client, pybullet


@pytest.fixture(params=["panda", "mobile-panda", "ur10"])
def robot(request):
    return load_robot(request.param)


def test_the_ur10_has_the_published_denavit_hartenberg_kinematics():
    robot = load_robot("ur10")
    assert len(robot.joints) == len(robot.at_rest()) == len(robot.joints[robot.arm]) == 6
    d, a = (0.1273, 0, 0, 0.163941, 0.1157, 0.0922 + 0.11), (0, -0.612, -0.5723, 0, 0, 0)
    twists = np.pi / 2 * np.array((1, 0, 0, 1, -1, 0))
    with closing(Client()) as client:
        arm = Arm(client, robot)
        for q in np.random.default_rng(0).uniform(*robot.limits, (20, 6)):
            tool = upright(0, 0, 0, np.pi)
            for angle, up, along, twist in zip(q, d, a, twists, strict=True):
                link = Pose.from_rpy((along, 0, 0), (twist, 0, 0)).matrix()
                tool = tool @ upright(0, 0, up, angle) @ link
            arm.move_to(q)
            found = Pose(*arm.frame(arm.tool)).matrix()
            assert found[:3, 2:] == pytest.approx(tool[:3, 2:], abs=1e-5)


@pytest.mark.parametrize("name", ["panda", "mobile-panda"])
def test_a_configuration_is_base_then_arm_then_finger(name):
    robot = load_robot(name)
    assert robot.joints[robot.base] == (("base_x", "base_y", "base_yaw") if robot.mobile else ())
    assert robot.joints[robot.arm] == tuple(f"panda_joint{i}" for i in range(1, 8))
    q = np.array(robot.at_rest((1, 2, 3) if robot.mobile else ()))
    assert np.array_equal(q, q.clip(*robot.limits))
    assert robot.joint_values(q)["panda_finger_joint2"] == 0.04


def test_limits_are_those_that_pybullet_reads(robot):
    with closing(Client()) as client:
        limits = {info[1].decode(): list(info[8:10]) for info in Arm(client, robot).info}
    assert robot.limits.T.tolist() == [limits[name] for name in robot.joints]


def test_hulls_are_the_shapes_that_pybullet_collides(robot):
    with closing(Client()) as client:
        arm = Arm(client, robot)
        dot = client.createCollisionShape(pybullet().GEOM_SPHERE, radius=0.001)
        for link in (link for link in robot.links[1:] if link.hulls):
            index = arm.links[link.name]
            pose = Pose(*arm.frame(index)).matrix()
            points = np.vstack(link.hulls) @ pose[:3, :3].T + pose[:3, 3]
            for direction in np.vstack((np.eye(3), -np.eye(3))):
                outside = points[np.argmax(points @ direction)] + 0.01 * direction
                near = client.getClosestPoints(
                    arm.id, -1, 0.02, index, collisionShapeB=dot, collisionShapePositionB=outside
                )
                assert min(point[8] for point in near) == pytest.approx(0.0085, abs=0.0015)


def test_a_robot_is_pickled_by_name(robot):
    assert pickle.loads(pickle.dumps(robot)) is robot


def test_an_unknown_robot():
    with pytest.raises(InputError, match=r"Did you mean 'panda'\? Choices: panda, mobile-panda"):
        load_robot("Pandas")
