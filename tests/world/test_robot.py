import pickle
from contextlib import closing

import numpy as np
import pytest

from tamp_gym.errors import InputError
from tamp_gym.world import Pose, load_robot
from tamp_gym.world.bullet import Arm, Client, pybullet


@pytest.fixture(params=["panda", "mobile-panda"])
def robot(request):
    return load_robot(request.param)


def test_a_configuration_is_base_then_arm_then_finger(robot):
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
